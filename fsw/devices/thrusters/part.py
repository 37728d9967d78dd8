"""The part `thrusters`: when they may fire, and when the valve is open."""

from functools import lru_cache

from fsw.demand import Demand
from fsw.devices.gyros import GyroTable
from fsw.devices.health import ACTUATOR_SILENT, Health
from fsw.devices.thrusters.drive import MAX_THRUSTERS, VALVE, Thrusters, ThrusterTable
from fsw.devices.thrusters.modulator import controls_all_axes
from fsw.estimate import RateTrust
from fsw.maths.vectors import norm
from fsw.part import Part
from fsw.services.clock import CycleTable
from fsw.services.modes import Need
from fsw.services.rules import require
from fsw.services.tables import Tables
from fsw.vehicle import Vehicle
from hal.records import Commands
from tlm_cmd.declarations import Telemetry
from tlm_cmd.fields import flag, reading

# Nearer than this to saturation, a leak would saturate the gyros before FDC had tripped.
_WATCHABLE_SHARE = 0.75


class ThrusterStatus(Telemetry, name="thrusters", structure=14):
    """The thrusters since the main process started."""

    valve_open: bool = flag("As commanded")
    fuel_used_kg: float = reading("By the commanded on-times", "kg")
    total_on_time_s: tuple[float, ...] = reading("Each thruster's", "s", up_to=MAX_THRUSTERS)


def _install(vehicle: Vehicle) -> None:
    tables, devices, thrusters = vehicle.tables, vehicle.services.devices, vehicle.the(Thrusters)

    def actuate(demand: Demand) -> Commands:
        """While no leak could be noticed, the valve opens only for a pulse."""
        table: ThrusterTable = tables[ThrusterTable]
        if not table.names:
            return {}
        estimate, dropped = vehicle.modes.estimate, devices.dropped
        on_times_s = () if estimate.rate_trust is RateTrust.DISPUTED else demand.on_times_s
        fastest = tables.of(GyroTable).saturation * _WATCHABLE_SHARE
        unwatched = estimate.rate_trust is RateTrust.NONE or norm(estimate.rate) > fastest
        if unwatched and not any(on_times_s):
            dropped |= {VALVE}
        return thrusters.command(table, on_times_s, dropped, vehicle.clock.period_s)

    def status() -> ThrusterStatus:
        return ThrusterStatus(
            valve_open=VALVE not in devices.dropped,
            fuel_used_kg=thrusters.fuel_used_kg,
            total_on_time_s=tuple(thrusters.total_on_times_s),
        )

    vehicle.actuators.append(actuate)
    vehicle.modes.actuator_ready[Need.THRUSTERS] = lambda: _can_thrust(
        tables.of(ThrusterTable), devices.dropped
    )
    vehicle.the(Health).watch_silence(ACTUATOR_SILENT, "rem", VALVE)
    vehicle.services.housekeeping.offer(ThrusterStatus, status)


@lru_cache(maxsize=4)
def _can_thrust(table: ThrusterTable, dropped: frozenset[str]) -> bool:
    return VALVE not in dropped and controls_all_axes(table, dropped)


def _devices(tables: Tables) -> list[str]:
    names = tables.of(ThrusterTable).names
    return [*names, VALVE] if names else []


def _check(tables: Tables) -> None:
    table = tables.of(ThrusterTable)
    fits = not table.names or table.pulse_s * tables.of(CycleTable).rate_hz <= 1
    require(fits, "thrusters.pulse_s", "is longer than a cycle")


def _warnings(tables: Tables) -> list[str]:
    table = tables.of(ThrusterTable)
    if table.names and not controls_all_axes(table, ()):
        return ["the thrusters cannot turn the body both ways about every axis"]
    return []


PART = Part(
    _install,
    (ThrusterTable, ThrusterStatus),
    monitors=(ACTUATOR_SILENT,),
    requires=("health", "protection"),
    devices=_devices,
    check=_check,
    warnings=_warnings,
)
