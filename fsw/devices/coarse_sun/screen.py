"""Keeps out of the fit the samples that jump, and an eye that is erratic or stuck."""

from fsw.devices.coarse_sun.fit import CoarseSunTable, eye_cosines
from hal.plain_data import plain_data
from hal.records import Samples

# An eye's jump score gains 1 for a jump, and loses this for a calm sample.
_CALM_CREDIT = 0.25
# An eye is left out above the first score, and named above the second.
_ERRATIC, _FAULTY, _MOST_JUMPS = 3.0, 6.0, 10.0
# An eye that has repeated itself this often, and twice as often as the others, is stuck.
_STUCK_SAMPLES = 20
# Noise would not let an eye repeat itself this often, nor a fault let it creep on afterwards.
_NOISELESS_SAMPLES = 10
# The Sun may move this many times as far in a cycle as it did in the last two.
_MOTION_MARGIN = 1.5
# In the penumbra, the most that an eye's share of full Sun changes in a cycle.
_STEEPEST_RAMP = 0.3


@plain_data
class _Eye:
    """`trusted` is the last sample that was no jump, and has stood in for `held` cycles since."""

    latest: float
    trusted: float
    held: int = 0
    repeats: int = 0
    jumps: float = 0.0
    rise: float = 0.0


class EyeScreen:
    """`faulty` names an eye that keeps jumping. `stuck` is left out until its sample changes.

    `steps` has each eye whose jump has lasted, and is believed from this cycle. A step of an eye
    that had jumped before is no clue to which eye is wrong, and is listed as "".
    """

    def __init__(self) -> None:
        self.faulty = self.stuck = ""
        self.steps: list[str] = []
        self._eyes: dict[str, _Eye] = {}
        self._last_change = self._motion = 0.0
        self._many_jumped = self._noiseless = False

    def screen(self, table: CoarseSunTable, samples: Samples) -> dict[str, float]:
        """Each usable eye's share of full Sun."""
        cosines, self.faulty = eye_cosines(table, samples), ""
        if not self._replace_jumps(table, cosines):
            self._leave_out_erratic(cosines)
            self._find_stuck(table)
        if table.albedo and self._noiseless:
            # Such an eye repeats itself for as long as it faces the Sun.
            self.stuck = ""
        elif table.albedo:
            self._leave_out_lone_stuck(table, cosines)
        if self.stuck in cosines and self._eyes[self.stuck].repeats:
            del cosines[self.stuck]
        else:
            self.stuck = ""
        return cosines

    def is_held(self, name: str) -> bool:
        """Whether an earlier sample stands in for this cycle's."""
        return self._eyes[name].held > 0

    def stillest(self, names: list[str]) -> str:
        """The one of these eyes that is stuck, if any."""
        by_repeats = sorted([(self._eyes[name].repeats, name) for name in names])
        most, name = by_repeats.pop()
        return name if most >= _STUCK_SAMPLES and all(2 * n < most for n, _ in by_repeats) else ""

    def _replace_jumps(self, table: CoarseSunTable, cosines: dict[str, float]) -> bool:
        """A sample that jumps further than the Sun moves is replaced, unless it is repeated.

        True if all is calm, so that no eye can have become erratic or stuck.
        """
        eyes, calm, change = self._eyes, True, 0.0
        jumped: list[str] = []
        self.steps = []
        reach = _MOTION_MARGIN * self._motion
        limit = table.outlier_limit + reach
        if len(eyes) != len(cosines):
            self._eyes = eyes = {name: eye for name, eye in eyes.items() if name in cosines}
        for name, cosine in cosines.items():
            eye = eyes.get(name)
            if eye is None:
                eye = eyes[name] = _Eye(cosine, cosine)
                calm = False
            last_rise, eye.rise = eye.rise, cosine - eye.latest
            eye.latest, step = cosine, abs(eye.rise)
            if step:
                self._noiseless |= eye.repeats >= _NOISELESS_SAMPLES and _creeps(table, eye)
                eye.repeats = 0
            else:
                eye.repeats += 1
                calm = calm and eye.repeats != _STUCK_SAMPLES
            if abs(cosine - eye.trusted) > limit + reach * eye.held:
                if step > limit and not (table.albedo and _ramps(eye, last_rise)):
                    jumped.append(name)
                    continue
                if eye.jumps > 1:
                    self.steps.append("")
                elif not self._many_jumped:
                    self.steps.append(name)
            if eye.jumps:
                eye.jumps, calm = max(eye.jumps - _CALM_CREDIT, 0.0), False
            elif step > change:
                change = step
            eye.trusted, eye.held = cosine, 0
        if jumped:
            change = max(change, self._settle_jumps(jumped, cosines))
        self._many_jumped = len(jumped) > 1
        self._motion, self._last_change = min(change, self._last_change), change
        return calm and not jumped

    def _settle_jumps(self, jumped: list[str], cosines: dict[str, float]) -> float:
        """Gives the largest jump that is believed."""
        largest = 0.0
        for name in jumped:
            eye = self._eyes[name]
            if len(jumped) > 1 and self._many_jumped:
                # Several eyes, twice running: the body is turning faster than was known.
                eye.trusted, eye.held, largest = eye.latest, 0, max(largest, abs(eye.rise))
            else:
                cosines[name], eye.held = eye.trusted, eye.held + 1
                eye.jumps = min(eye.jumps + (1 if len(jumped) == 1 else 0), _MOST_JUMPS)
        return largest

    def _leave_out_erratic(self, cosines: dict[str, float]) -> None:
        erratic = [name for name, eye in self._eyes.items() if eye.jumps > _ERRATIC]
        if len(erratic) == 1 and erratic[0] in cosines:
            del cosines[erratic[0]]
            if self._eyes[erratic[0]].jumps > _FAULTY:
                self.faulty = erratic[0]

    def _find_stuck(self, table: CoarseSunTable) -> None:
        """An eye stuck dark would otherwise show only once the Sun was 30 degrees its way.

        Near the Earth so would one that is stuck lit, unless it may only be clipped.
        """
        for eye in self._eyes.values():
            if eye.repeats == _STUCK_SAMPLES and (
                eye.latest <= table.lit_above or (table.albedo > 0 and eye.latest < 1)
            ):
                self.stuck = self.stuck or self.stillest(list(self._eyes))

    def _leave_out_lone_stuck(self, table: CoarseSunTable, cosines: dict[str, float]) -> None:
        """An eye stuck at full scale would be taken for the Sun all through an eclipse."""
        lit_above, lone = table.lit_above, ""
        for name, cosine in cosines.items():
            if cosine > lit_above:
                if lone or self._eyes[name].repeats < _STUCK_SAMPLES:
                    return
                lone = name
        if lone:
            del cosines[lone]


def _creeps(table: CoarseSunTable, eye: _Eye) -> bool:
    """It has taken a small step, from a reading that was clipped at neither end."""
    return 0 < eye.latest - eye.rise < 1 and abs(eye.rise) < table.lit_above


def _ramps(eye: _Eye, last_rise: float) -> bool:
    """In the penumbra a lone lit eye fades or rises, by much the same in each cycle."""
    alike = 0.3 * last_rise * last_rise < eye.rise * last_rise < 3 * last_rise * last_rise
    return alike and abs(eye.rise) < _STEEPEST_RAMP
