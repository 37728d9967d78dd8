"""Monitors on the spacecraft as a whole and on the mode's needs, and the responses to any trip."""

from fsw.maths.units import DEGREE
from fsw.maths.vectors import norm
from fsw.modes.names import (
    DETUMBLE,
    HANGING,
    SAFEHOLD_CSS,
    SAFEHOLD_IRU,
    SAFEHOLD_MODES,
    SUN_ACQUISITION,
    SUN_SPIN,
)
from fsw.part import Part
from fsw.services.context import Services
from fsw.services.modes import Need
from fsw.services.monitors import Finding, Measure, Monitor, Rule, Runs, pass_or_fail
from fsw.vehicle import Vehicle

SUN_ANGLE = Monitor(
    "sun_angle",
    "deg",
    "From the Sun axis to the Sun, in a mode that should keep it",
    only_with=("sun",),
)
SYSTEM_MOMENTUM = Monitor(
    "system_momentum",
    "Nms",
    "System momentum, in a pointing mode on wheels",
    only_with=("wheels",),
    runs=Runs.SLOWLY,
)
OVERRUNS = Monitor("overruns", "", "Ticks skipped before this cycle", rule=Rule(0, 5, "safehold"))

# The Sun is lost beyond this, even on a spacecraft that may point anywhere.
_ARRAYS_DARK_DEG = 90.0

_STEP_DOWN_AT_ONCE = Rule(0, 0, "sun_acquisition")
_STEP_DOWN_IN_TIME = Rule(0, 60, "sun_acquisition")
LOST: dict[Need, Monitor] = {
    Need.ATTITUDE: Monitor(
        "attitude_lost",
        "",
        "1 if the mode needs an attitude and there is none",
        rule=_STEP_DOWN_AT_ONCE,
    ),
    Need.RATE: Monitor(
        "rate_lost", "", "1 if no sensor gives the body rate", rule=Rule(0, 3, "safehold")
    ),
    Need.ORBIT: Monitor(
        "orbit_lost",
        "",
        "1 if the mode needs an orbit and there is none",
        rule=_STEP_DOWN_AT_ONCE,
        only_with=("ephemeris",),
    ),
    Need.WHEELS: Monitor(
        "wheels_lost",
        "",
        "1 if the mode needs three axes of wheel control and lacks one",
        patch_can_cause=False,
        rule=Rule(0, 0, "safehold"),
        only_with=("wheels",),
    ),
    Need.THRUSTERS: Monitor(
        "thrusters_lost",
        "",
        "1 if the mode needs thrusters and lacks them",
        rule=_STEP_DOWN_AT_ONCE,
        only_with=("thrusters",),
    ),
    # The modes that need these two act slowly, and lose little by waiting for them to come back.
    Need.FIELD: Monitor(
        "field_lost",
        "",
        "1 if the mode needs the field and no magnetometer gives it",
        rule=_STEP_DOWN_IN_TIME,
        only_with=("tam",),
    ),
    Need.TORQUERS: Monitor(
        "torquers_lost",
        "",
        "1 if the mode needs torquers and fewer than two are in use",
        patch_can_cause=False,
        rule=_STEP_DOWN_IN_TIME,
        only_with=("torquers",),
    ),
}

# The modes that can be fallen back on, best first. Below them all is Safehold.
_FALLBACKS = (SUN_ACQUISITION, SUN_SPIN, DETUMBLE, HANGING)


class Protection:
    def __init__(self, services: Services) -> None:
        self._services = services
        self._modes = services.modes

    def measures(self) -> dict[Monitor, Measure]:
        return {
            SUN_ANGLE: self._sun_angle,
            SYSTEM_MOMENTUM: self._system_momentum,
            OVERRUNS: lambda: {"": float(self._services.clock.skipped)},
            **{monitor: self._lost(need) for need, monitor in LOST.items()},
        }

    def sun_is_lost(self) -> bool:
        angle, rules = self._modes.estimate.sun_angle, self._services.tables.named("fdc")
        limit_deg = min(rules.sun_angle_limit_deg, _ARRAYS_DARK_DEG)
        return angle is not None and bool(angle > limit_deg * DEGREE)

    def step_down(self, suspect: str, reason: str) -> None:
        """The response `sun_acquisition`: the best fallback whose needs are met.

        It never steps up, and only a command leaves Safehold.
        """
        modes, now = self._modes, self._modes.current.name
        # In Sun Acquisition a lost rate is for `rate_lost`, which has its own persistence.
        if now in SAFEHOLD_MODES or (now == SUN_ACQUISITION and not modes.has(Need.RATE)):
            return
        for name in _FALLBACKS[_FALLBACKS.index(now) if now in _FALLBACKS else 0 :]:
            if modes.obstacle(name) is None and modes.request(name, reason):
                return
        self.safehold(suspect, reason)

    def safehold(self, suspect: str, reason: str) -> None:
        modes = self._modes
        if modes.current.name not in SAFEHOLD_MODES:
            modes.request(SAFEHOLD_CSS if modes.estimate.gyros_denied else SAFEHOLD_IRU, reason)

    def _sun_angle(self) -> Finding:
        modes, angle = self._modes, self._modes.estimate.sun_angle
        if angle is None or not modes.current.keeps_sun or modes.sun_limit_waived():
            return None
        return {"": angle / DEGREE}

    def _system_momentum(self) -> Finding:
        modes = self._modes
        if Need.WHEELS not in modes.current.needs:
            return None
        return {"": norm(modes.estimate.momentum_body)}

    def _lost(self, need: Need) -> Measure:
        modes = self._modes
        return lambda: pass_or_fail(modes.has(need)) if need in modes.current.needs else None


def _install(vehicle: Vehicle) -> None:
    services, protection = vehicle.services, Protection(vehicle.services)
    services.fdc.watch(protection.measures())
    # The parts that have a burn to end, or a valve to shut, give those two their full meaning.
    services.fdc.respond_with(
        {
            "drop": services.devices.blame,
            "end_burn": lambda suspect, reason: None,
            "sun_acquisition": protection.step_down,
            "shut_valve": protection.step_down,
            "safehold": protection.safehold,
        }
    )
    services.trial.sun_is_lost = protection.sun_is_lost


PART = Part(_install, monitors=(SUN_ANGLE, SYSTEM_MOMENTUM, OVERRUNS, *LOST.values()))
