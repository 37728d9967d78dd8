"""The main process's core. It is pure: the same requests always give the same answers."""

import math
import traceback
from collections.abc import Callable

from fsw.executive_packets import ListEvents
from fsw.flight_software import FlightSoftware
from fsw.handover import BOOT_NOTICE, BOOTED, TASK_FAILED, Answer, Boot, Checkpoint, Request
from fsw.services.clock import CLOCK_SET, Clock, SetClock
from fsw.services.commands import CommandRouter
from fsw.services.context import Services
from fsw.services.devices import DeviceHealth, Devices
from fsw.services.downlink import Downlink, Housekeeping
from fsw.services.fdc import Fdc, MonitorStatus
from fsw.services.housekeeping_requests import serve_housekeeping
from fsw.services.modes import ModeManager, SetMode
from fsw.services.rate_groups import RateGroups, RateGroupTable
from fsw.services.raw_packet import RawSamples, raw_samples
from fsw.services.schedule import Schedule
from fsw.services.status import Status
from fsw.services.table_service import TableRules, TableService
from fsw.services.trial import Trial
from hal.records import Commands, SensorFrame
from tlm_cmd.packets import MAIN_APID

# Told the name of each task as it ends, so that the executive can time them.
Lap = Callable[[str], None]


def _untimed(task: str) -> None:
    pass


class MainCore:
    def __init__(self, software: FlightSoftware, boot: Boot) -> None:
        self._software = software
        self._notices = boot.notices
        self._last_mode = boot.last_mode
        self.services = services = _start_services(software, boot)
        self.vehicle = software.build(services)
        self.vehicle.modes.start(software.boot_mode)
        self._telemetry_table = software.dictionary.table("telemetry")
        self._applied_revision = -1
        self._schedule = Schedule(services.clock, services.commands, services.downlink)
        self._inherited = boot.schedule
        self._skipped_cycles = 0
        services.devices.on_restore.append(services.fdc.forget)
        self._handle_commands(services.commands)
        self._offer_packets(services.housekeeping)

    def step(self, request: Request, lap: Lap = _untimed) -> Answer:
        """One cycle. If any task raises, Safehold gets control and the ground is told.

        `fsw.services.rate_groups` lists the work within these tasks that has a period of its own.
        """
        services, vehicle, frame = self.services, self.vehicle, request.frame
        self._begin(request)
        commands: Commands = {}
        try:
            self._run_commands(frame)
            lap("commands")
            vehicle.update_models()
            vehicle.read_sensors(services.devices.screen(frame.samples))
            lap("sensors")
            estimate = vehicle.estimate()
            lap("estimation")
            services.fdc.step()
            if services.trial.proven:
                services.trial.step(self._in_safehold)
            lap("fdc")
            demand = vehicle.control(estimate)
            lap("control")
            commands = _finite(vehicle.actuate(demand))
            lap("actuators")
        except Exception as error:
            self._fail_safe(error)
        try:
            services.housekeeping.send_due(services.tables[self._telemetry_table])
            lap("telemetry")
        except Exception as error:
            self._fail_safe(error)
        return self._answer(request, commands)

    def _handle_commands(self, commands: CommandRouter) -> None:
        commands.handle(SetMode, self._set_mode)
        commands.handle(SetClock, self._set_clock)
        # The Safehold process has the events, and sends them. Only the verdict comes from here.
        commands.handle(ListEvents, lambda _: None)
        serve_housekeeping(commands, self.services.housekeeping)

    def _offer_packets(self, housekeeping: Housekeeping) -> None:
        services = self.services
        housekeeping.identity = self._software.identity
        housekeeping.offer(Status, self._status)
        housekeeping.offer(DeviceHealth, services.devices.report)
        housekeeping.offer(MonitorStatus, services.fdc.report)
        housekeeping.offer(
            RawSamples, lambda: raw_samples(services.devices, services.modes.estimate)
        )

    @property
    def _in_safehold(self) -> bool:
        return self.vehicle.modes.current.name in self._software.safehold_modes

    def _begin(self, request: Request) -> None:
        clock, downlink = self.services.clock, self.services.downlink
        clock.advance(request.frame)
        self._skipped_cycles += clock.skipped
        self.services.devices.applied = request.applied
        if request.safehold_mode:
            modes, reason = self.vehicle.modes, "Safehold has control"
            if clock.cycles == 1 and self._last_mode:
                modes.resume(request.safehold_mode, self._last_mode, reason)
            else:
                modes.request(request.safehold_mode, reason)
        if clock.cycles == 1:
            mode = self.vehicle.modes.current.name
            downlink.event(BOOTED, spacecraft=self._software.design.name, mode=mode)
            for notice in self._notices:
                downlink.event(BOOT_NOTICE, notice=notice)
            self._schedule.inherit(self._inherited)

    def _run_commands(self, frame: SensorFrame) -> None:
        services = self.services
        if services.trial.proven:
            services.trial.roll_back_if_failed()
        services.commands.accept(frame.uplink)
        has_commands = services.commands.waiting_count or self._schedule.entries
        # Guards need one cycle of sensor data before they can judge a command.
        if has_commands and services.clock.cycles > 1:
            self._schedule.run_due()
            services.commands.run_waiting()
            # Again, for what has just been stored for this very cycle.
            self._schedule.run_due()
        if self._applied_revision != services.table_service.revision:
            self._apply_tables()

    def _apply_tables(self) -> None:
        services = self.services
        services.trial.review(self._in_safehold)
        self._applied_revision = services.table_service.revision
        services.devices.expect(self._software.device_names(services.tables))
        services.groups.read_periods(services.tables.of(RateGroupTable))
        services.fdc.read_rules({t.table_name: t for t in services.tables.values()})

    def _set_mode(self, command: SetMode) -> None:
        before = self.vehicle.modes.current
        self.vehicle.modes.command(command)
        if self.vehicle.modes.current is not before:
            self.services.fdc.rearm()

    def _set_clock(self, command: SetClock) -> None:
        step_s = command.time_s - self.services.clock.time_s
        self.services.clock.set(command.time_s)
        self.services.downlink.event(CLOCK_SET, step_s=step_s)

    def _fail_safe(self, error: Exception) -> None:
        where = traceback.extract_tb(error.__traceback__)[-1].name
        self.services.downlink.event(TASK_FAILED, where=where, error=error)
        # A command that failed may have followed a patch that is not yet on trial.
        self.services.trial.review(self._in_safehold)
        self.services.trial.fail("a task failed")
        if not self._in_safehold:
            self.vehicle.modes.request(self._software.safehold_modes[0], "a task failed")

    def _answer(self, request: Request, commands: Commands) -> Answer:
        services = self.services
        tables, trial, schedule = services.table_service, services.trial, self._schedule
        revision, checkpoint = tables.revision + trial.revision + schedule.revision, None
        if revision != request.known_revision:
            checkpoint = Checkpoint(tables.images, trial.proven, schedule.stored())
        return Answer(
            self.vehicle.modes.current.name,
            commands,
            services.downlink.take(),
            services.devices.dropped,
            services.clock.offset_s,
            revision,
            checkpoint,
            services.devices.disbelieved,
        )

    def _status(self) -> Status:
        services = self.services
        return Status(
            spacecraft=self._software.family,
            rate_hz=1 / services.clock.period_s,
            cycles=services.clock.cycles,
            skipped_cycles=self._skipped_cycles,
            commands_done=services.commands.done,
            commands_rejected=services.commands.rejected,
            malformed_packets=services.commands.malformed,
            events_throttled=services.downlink.events_throttled,
        )


def _start_services(software: FlightSoftware, boot: Boot) -> Services:
    clock = Clock(boot.period_s)
    clock.offset_s = boot.clock_offset_s
    downlink = Downlink(clock, MAIN_APID)
    commands = CommandRouter(software.dictionary, clock, downlink, software.is_hazardous)
    table_service = TableService(
        software.dictionary,
        boot.defaults,
        boot.images,
        TableRules(software.check_tables, software.design_warnings),
        clock,
        commands,
        downlink,
    )
    groups = RateGroups(clock)
    fdc = Fdc(software.monitor_names, groups, clock, commands, downlink)
    return Services(
        clock,
        table_service.tables,
        table_service,
        commands,
        downlink,
        Housekeeping(clock, downlink),
        Devices(commands, downlink, boot.dropped),
        fdc,
        Trial(table_service, boot.proven, software.safehold_tables, fdc, clock, commands, downlink),
        ModeManager(downlink),
        groups,
    )


def _finite(commands: Commands) -> Commands:
    for values in commands.values():
        for value in values:
            if not abs(value) < math.inf:
                raise ArithmeticError("an actuator command is not finite")
    return commands
