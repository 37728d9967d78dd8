"""The main process's core. It is pure: the same requests always give the same answers."""

import math
import traceback
from collections.abc import Callable

from fsw.handover import BOOT_NOTICE, BOOTED, TASK_FAILED, Answer, Boot, Request
from fsw.services.clock import CLOCK_SET, Clock, SetClock
from fsw.services.commands import CommandRouter
from fsw.services.context import Services
from fsw.services.devices import DeviceHealth, Devices
from fsw.services.downlink import Downlink, Housekeeping, SendPacket
from fsw.services.fdc import Fdc, MonitorStatus
from fsw.services.modes import SetMode
from fsw.services.schedule import Schedule
from fsw.services.status import Status
from fsw.services.table_service import TableRules, TableService
from fsw.spacecraft import Spacecraft
from hal.records import Commands, SensorFrame
from tlm_cmd.packets import MAIN_APID

# Told the name of each task as it ends, so that the executive can time them.
Lap = Callable[[str], None]


def _untimed(task: str) -> None:
    pass


class MainCore:
    def __init__(self, spacecraft: Spacecraft, boot: Boot) -> None:
        self._spacecraft = spacecraft
        self._notices = boot.notices
        self.services = services = _start_services(spacecraft, boot)
        self.vehicle = spacecraft.vehicle(services)
        self.vehicle.modes.start(spacecraft.boot_mode)
        self._telemetry_table = spacecraft.dictionary.table("telemetry")
        self._applied_revision = -1
        self._schedule = Schedule(services.clock, services.commands, services.downlink)
        self._skipped_cycles = 0
        services.commands.handle(SetMode, self._set_mode)
        services.commands.handle(SetClock, self._set_clock)
        services.commands.handle(SendPacket, services.housekeeping.ask_for)
        services.devices.on_restore.append(services.fdc.forget)
        services.housekeeping.offer(Status, self._status)
        services.housekeeping.offer(DeviceHealth, services.devices.report)
        services.housekeeping.offer(MonitorStatus, services.fdc.report)

    def step(self, request: Request, lap: Lap = _untimed) -> Answer:
        """One cycle. If any task raises, Safehold gets control and the ground is told."""
        services, vehicle, frame = self.services, self.vehicle, request.frame
        self._begin(request)
        commands: Commands = {}
        try:
            self._run_commands(frame)
            lap("commands")
            vehicle.process_sensors(services.devices.screen(frame.samples))
            lap("sensors")
            vehicle.estimate()
            lap("estimation")
            services.fdc.step()
            lap("fdc")
            demand = vehicle.modes.step()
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

    def _begin(self, request: Request) -> None:
        clock, downlink = self.services.clock, self.services.downlink
        clock.advance(request.frame)
        self._skipped_cycles += clock.skipped
        self.services.devices.applied = request.applied
        if request.safehold_mode:
            self.vehicle.modes.request(request.safehold_mode, "Safehold has control")
        if clock.cycles == 1:
            mode = self.vehicle.modes.current.name
            downlink.event(BOOTED, spacecraft=self._spacecraft.name, mode=mode)
            for notice in self._notices:
                downlink.event(BOOT_NOTICE, notice=notice)

    def _run_commands(self, frame: SensorFrame) -> None:
        services = self.services
        services.commands.accept(frame.uplink)
        # Guards need one cycle of sensor data before they can judge a command.
        if services.clock.cycles > 1:
            self._schedule.run_due()
            services.commands.run_waiting()
            # Again, for what has just been stored for this very cycle.
            self._schedule.run_due()
        if self._applied_revision != services.table_service.revision:
            self._applied_revision = services.table_service.revision
            services.devices.expect(self.vehicle.device_names())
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
        safehold_modes = self._spacecraft.safehold_modes
        if self.vehicle.modes.current.name not in safehold_modes:
            self.vehicle.modes.request(safehold_modes[0], "a task failed")

    def _answer(self, request: Request, commands: Commands) -> Answer:
        services = self.services
        revision = services.table_service.revision
        return Answer(
            self.vehicle.modes.current.name,
            commands,
            services.downlink.take(),
            services.devices.dropped,
            services.clock.offset_s,
            revision,
            None if revision == request.known_revision else services.table_service.images,
        )

    def _status(self) -> Status:
        services = self.services
        return Status(
            spacecraft=self._spacecraft.name,
            rate_hz=1 / services.clock.period_s,
            cycles=services.clock.cycles,
            skipped_cycles=self._skipped_cycles,
            commands_done=services.commands.done,
            commands_rejected=services.commands.rejected,
            malformed_packets=services.commands.malformed,
            events_throttled=services.downlink.events_throttled,
        )


def _start_services(spacecraft: Spacecraft, boot: Boot) -> Services:
    clock = Clock(boot.period_s)
    clock.offset_s = boot.clock_offset_s
    downlink = Downlink(clock, MAIN_APID)
    commands = CommandRouter(spacecraft.dictionary, clock, downlink, spacecraft.is_hazardous)
    table_service = TableService(
        spacecraft.dictionary,
        boot.defaults,
        boot.images,
        TableRules(spacecraft.check_tables, spacecraft.design_warnings),
        clock,
        commands,
        downlink,
    )
    return Services(
        clock,
        table_service.tables,
        table_service,
        commands,
        downlink,
        Housekeeping(clock, downlink),
        Devices(commands, downlink, boot.dropped),
        Fdc(clock, commands, downlink),
    )


def _finite(commands: Commands) -> Commands:
    for values in commands.values():
        for value in values:
            if not abs(value) < math.inf:
                raise ArithmeticError("an actuator command is not finite")
    return commands
