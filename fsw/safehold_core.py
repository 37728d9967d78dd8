"""The Safehold process's core: the papers' attitude control electronics. It is pure too.

It passes on the main process's commands while answers come, and flies the spacecraft when
they stop or when it is asked to.
"""

import math
from typing import NamedTuple

from fsw.handover import (
    MAIN_RESTARTED,
    SAFEHOLD_TOOK_OVER,
    Answer,
    Boot,
    Request,
    SafeholdStatus,
    WatchdogTable,
)
from fsw.services.clock import Clock
from fsw.services.devices import finite_samples
from fsw.services.downlink import Downlink
from fsw.services.tables import Tables
from fsw.spacecraft import SafeholdLaw, Spacecraft
from hal.records import ActuatorFrame, Commands, SensorFrame
from tlm_cmd.declarations import Table
from tlm_cmd.packets import SAFEHOLD_APID


class Decision(NamedTuple):
    actuators: ActuatorFrame
    restart_main: bool


class SafeholdCore:
    def __init__(self, spacecraft: Spacecraft, boot: Boot) -> None:
        self._spacecraft = spacecraft
        kinds: list[type[Table]] = [WatchdogTable, *spacecraft.safehold_tables]
        self._table_kinds = {kind.table_name: kind for kind in kinds}
        self._tables = Tables.from_images(self._table_kinds, boot.images)
        self._clock = Clock(boot.period_s)
        self._downlink = Downlink(self._clock, SAFEHOLD_APID)
        self._law: SafeholdLaw | None = None
        self._mode = ""
        self._revision = 0
        self._applied: Commands = {}
        self._missed = 0
        self._restarts = 0
        self._restarted_at_s = -math.inf
        self.boot = boot._replace(notices=())

    def request(self, frame: SensorFrame) -> Request:
        return Request(frame, self._applied, self._mode, self._revision)

    def step(self, frame: SensorFrame, answer: Answer | None) -> Decision:
        """With no answer nothing is commanded, so thrusters close at once."""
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
        return Decision(ActuatorFrame(commands, downlink), restart)

    def _follow(self, answer: Answer) -> None:
        self._missed = 0
        self._clock.offset_s = answer.clock_offset_s
        if answer.images is not None:
            self._revision = answer.revision
            self._tables.update(Tables.from_images(self._table_kinds, answer.images))
            self.boot = self.boot._replace(images=answer.images)
        if answer.dropped != self.boot.dropped or answer.clock_offset_s != self.boot.clock_offset_s:
            self.boot = self.boot._replace(
                dropped=answer.dropped, clock_offset_s=answer.clock_offset_s
            )
        mode = answer.mode if answer.mode in self._spacecraft.safehold_modes else ""
        if mode != self._mode:
            self._mode, self._law = mode, None

    def _count_silence(self) -> bool:
        """Take over once it has lasted. True if it is also time to restart the main process."""
        watchdog = self._tables.of(WatchdogTable)
        self._missed += 1
        if self._missed < watchdog.missed_answers:
            return False
        if self._missed == watchdog.missed_answers:
            self._mode = self._mode or self._spacecraft.safehold_modes[0]
            self._downlink.event(SAFEHOLD_TOOK_OVER, reason=f"missed {self._missed} cycles")
        if self._clock.elapsed_s - self._restarted_at_s < watchdog.restart_interval_s:
            return False
        self._restarted_at_s = self._clock.elapsed_s
        self._restarts += 1
        self._revision = 0
        self._downlink.event(MAIN_RESTARTED)
        return True

    def _control(self, frame: SensorFrame) -> Commands:
        if self._law is None:
            self._law = self._spacecraft.safehold_law(self._tables, self._clock)
        answers = finite_samples(frame.samples)
        self._mode, commands = self._law.step(self._mode, answers, self.boot.dropped)
        self._downlink.send(
            SafeholdStatus(mode=self._mode, missed_answers=self._missed, restarts=self._restarts)
        )
        return commands
