"""The Safehold process's core: the papers' attitude control electronics. It is pure too.

It passes on the main process's commands while answers come, and flies the spacecraft when
they stop or when it is asked to. It never flies geometry that is still on trial.
"""

import math

from fsw.flight_software import FlightSoftware
from fsw.handover import (
    MAIN_RESTARTED,
    PATCH_ROLLED_BACK,
    SAFEHOLD_TOOK_OVER,
    Answer,
    Boot,
    Checkpoint,
    Request,
    SafeholdStatus,
    WatchdogTable,
)
from fsw.part import SafeholdLaw
from fsw.services.clock import Clock
from fsw.services.devices import finite_samples
from fsw.services.downlink import Downlink
from fsw.services.tables import Tables
from fsw.services.trial import SAFEHOLD_TABLE
from hal.records import ActuatorFrame, Commands, SensorFrame
from tlm_cmd.declarations import Table
from tlm_cmd.images import Images
from tlm_cmd.packets import SAFEHOLD_APID

# One restart may be a radiation hit, and the main process gets its tables back. Two are a pattern.
_RESTARTS_THAT_FAIL_A_TRIAL = 2


class SafeholdCore:
    def __init__(self, software: FlightSoftware, boot: Boot) -> None:
        self._software = software
        kinds: list[type[Table]] = [WatchdogTable, *software.safehold_tables]
        self._table_kinds = {kind.table_name: kind for kind in kinds}
        self._flown: Images = {}
        self._tables = Tables()
        self._fly_proven(boot)
        self._clock = Clock(boot.period_s)
        self._downlink = Downlink(self._clock, SAFEHOLD_APID)
        self._law: SafeholdLaw | None = None
        self._mode = ""
        self._revision = 0
        self._applied: Commands = {}
        self._missed = 0
        self._disbelieved: frozenset[str] = frozenset()
        self._restarts = 0
        self._restarts_on_trial = 0
        self._restarted_at_s = -math.inf
        self.boot = boot._replace(notices=())

    def request(self, frame: SensorFrame) -> Request:
        return Request(frame, self._applied, self._mode, self._revision)

    def step(self, frame: SensorFrame, answer: Answer | None) -> tuple[ActuatorFrame, bool]:
        """What the actuators get, and whether to restart the main process.

        With no answer nothing is commanded, so thrusters close at once.
        """
        if answer is not None:
            self._follow(answer)
        self._clock.advance(frame)
        restart = answer is None and self._count_silence()
        commands = answer.commands if answer else {}
        downlink = answer.downlink if answer else ()
        if self._mode:
            commands = self._control(frame)
            downlink = [*downlink, *self._downlink.take()]
        self._applied = commands
        return ActuatorFrame(commands, downlink), restart

    def _follow(self, answer: Answer) -> None:
        self._missed, self._disbelieved = 0, answer.disbelieved
        self._clock.offset_s = answer.clock_offset_s
        if answer.checkpoint is not None:
            self._revision = answer.revision
            self._keep(answer.checkpoint)
        boot = self.boot
        if (
            answer.dropped != boot.dropped
            or answer.clock_offset_s != boot.clock_offset_s
            or answer.mode != boot.last_mode
        ):
            self.boot = boot._replace(
                dropped=answer.dropped, clock_offset_s=answer.clock_offset_s, last_mode=answer.mode
            )
        mode = answer.mode if answer.mode in self._software.safehold_modes else ""
        if mode != self._mode:
            self._mode, self._law = mode, None

    def _keep(self, checkpoint: Checkpoint) -> None:
        images, proven, schedule = checkpoint
        if _suspects(proven) != _suspects(self.boot.proven):
            self._restarts_on_trial = 0
        self.boot = self.boot._replace(images=images, proven=proven, schedule=schedule)
        self._fly_proven(self.boot)

    def _fly_proven(self, boot: Boot) -> None:
        """A table that has not changed stays the same object, so the law keeps what it derived."""
        images = _rolled_back(boot)
        changed = {
            name: kind
            for name, kind in self._table_kinds.items()
            if name not in self._flown or images[name] != self._flown[name]
        }
        self._tables.update(Tables.from_images(changed, images))
        self._flown = images

    def _count_restart_on_trial(self) -> None:
        """A main process that a patch hangs or kills cannot roll it back for itself."""
        boot, suspects = self.boot, _suspects(self.boot.proven)
        self._restarts_on_trial += 1
        if suspects and self._restarts_on_trial >= _RESTARTS_THAT_FAIL_A_TRIAL:
            for name in suspects:
                reason = "the main processor stopped twice"
                self._downlink.event(PATCH_ROLLED_BACK, table=name, reason=reason)
            proven = {name: image for name, image in boot.proven.items() if name not in suspects}
            self._keep(Checkpoint(_rolled_back(boot), proven, boot.schedule))

    def _count_silence(self) -> bool:
        """Take over once it has lasted. True if it is also time to restart the main process."""
        watchdog = self._tables.of(WatchdogTable)
        self._missed += 1
        if self._missed < watchdog.missed_answers:
            return False
        if self._missed == watchdog.missed_answers:
            self._mode = self._mode or self._software.safehold_modes[0]
            self._downlink.event(SAFEHOLD_TOOK_OVER, reason=f"missed {self._missed} cycles")
        if self._clock.elapsed_s - self._restarted_at_s < watchdog.restart_interval_s:
            return False
        self._restarted_at_s = self._clock.elapsed_s
        self._restarts += 1
        self._revision = 0
        self._count_restart_on_trial()
        self._downlink.event(MAIN_RESTARTED)
        return True

    def _control(self, frame: SensorFrame) -> Commands:
        if self._law is None:
            self._law = self._software.safehold_law(self._tables, self._clock)
        answers = finite_samples(frame.samples)
        for name in self._disbelieved.intersection(answers):
            answers[name] = answers[name]._replace(valid=False)
        self._mode, commands = self._law.step(self._mode, answers, self.boot.dropped)
        self._downlink.send(
            SafeholdStatus(mode=self._mode, missed_answers=self._missed, restarts=self._restarts)
        )
        return commands


def _rolled_back(boot: Boot) -> Images:
    return {**boot.images, **{name: boot.proven[name] for name in _suspects(boot.proven)}}


def _suspects(proven: Images) -> list[str]:
    """The tables on the main process's trial. Safehold's own table has a separate one."""
    return sorted(name for name in proven if name != SAFEHOLD_TABLE)
