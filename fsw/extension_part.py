"""Users' own modes, monitors and tables, as one more part of any spacecraft."""

from collections.abc import Sequence
from typing import Any

from fsw.demand import Demand
from fsw.estimate import Estimate
from fsw.extension import CustomMode, CustomMonitor, View
from fsw.flight_software import EXTENSION, FlightSoftware
from fsw.mass import MassTable
from fsw.part import Part
from fsw.services.modes import Mode, Need
from fsw.services.monitors import Finding, Measure, Monitor, Rule, own_rules_table
from fsw.services.rules import require
from fsw.vehicle import Vehicle
from tlm_cmd.declarations import Table
from tlm_cmd.fields import unknown_name

_NAME_BYTES = 24


def extended(
    base: FlightSoftware,
    modes: Sequence[type[CustomMode]],
    monitors: Sequence[type[CustomMonitor]],
    tables: Sequence[type[Table]],
) -> FlightSoftware:
    names = [mode.name for mode in modes]
    _check_names(names, base.modes)
    _check_names([monitor.name for monitor in monitors], base.monitor_names)
    sources = {mode.name: _sources(base, mode, names) for mode in modes}
    for mode in modes:
        require(mode.torque is not CustomMode.torque, mode.name, "has no `torque` method")
    for each in monitors:
        require(each.measure is not CustomMonitor.measure, each.name, "has no `measure` method")
    watched = {_declared(kind): kind for kind in monitors}
    rules = own_rules_table("custom_fdc", list(watched), base.layouts.actions)

    def install(vehicle: Vehicle) -> None:
        for mode in modes:
            vehicle.modes.add(_Custom(vehicle, mode, sources[mode.name]))
        measures = {monitor: _measure(vehicle, kind()) for monitor, kind in watched.items()}
        vehicle.services.fdc.watch(measures, rules)

    part = Part(install, [*tables, *([rules] if monitors else [])], modes=names)
    return FlightSoftware(
        base.design, {**base.parts, EXTENSION: part}, base.layouts, base.is_released
    )


def _sources(base: FlightSoftware, mode: type[CustomMode], custom: list[str]) -> tuple[str, ...]:
    """Safehold and the modes that fire thrusters have their own ways out, unless they are all."""
    barred = (*base.safehold_modes, *base.thruster_modes)
    own = [name for name in base.modes if name not in barred]
    listed: object = mode.entered_from
    if listed is CustomMode.entered_from:
        usual = [name for name in own if name in mode.entered_from]
        return tuple(usual or own or base.safehold_modes)
    require(not isinstance(listed, str), mode.name, "entered_from needs a list of modes")
    for source in mode.entered_from:
        complaint = unknown_name("source mode", source, own + custom)
        require(source in own + custom, mode.name, complaint)
    return tuple(mode.entered_from)


def _declared(kind: type[CustomMonitor]) -> Monitor:
    rule = Rule(kind.limit, kind.persistence_s, kind.action)
    return Monitor(kind.name, kind.unit, (kind.__doc__ or kind.name).strip(), rule=rule)


class _Custom(Mode):
    def __init__(self, vehicle: Vehicle, kind: type[CustomMode], sources: tuple[str, ...]) -> None:
        self._vehicle = vehicle
        self._kind = kind
        self.name, self.keeps_sun, self.entered_from = kind.name, bool(kind.keeps_sun), sources
        attitude = [Need.ATTITUDE] if kind.needs_attitude else []
        self.needs = (Need.RATE, *vehicle.torque.needs, *attitude)

    def enter(self, previous: Mode, estimate: Estimate) -> None:
        self._law = self._kind()

    def step(self, estimate: Estimate) -> Demand:
        # Users may well return a list or an array.
        wanted: Any = self._law.torque
        x, y, z = map(float, wanted(_view(self._vehicle)))
        return self._vehicle.torque.demand((x, y, z), estimate)


def _view(vehicle: Vehicle) -> View:
    estimate = vehicle.modes.estimate
    return View(
        vehicle.clock.elapsed_s,
        vehicle.clock.period_s,
        vehicle.modes.current.name,
        estimate.q_body_from_gci,
        estimate.sun_body,
        estimate.rate,
        estimate.momentum_body,
        vehicle.torque.wheel_momenta(),
        vehicle.tables.of(MassTable).inertia_kg_m2,
        vehicle.tables.of,
    )


def _measure(vehicle: Vehicle, monitor: CustomMonitor) -> Measure:
    def measure() -> Finding:
        value = monitor.measure(_view(vehicle))
        return None if value is None else {"": float(value)}

    return measure


def _check_names(names: Sequence[str], taken: Sequence[str]) -> None:
    for at, name in enumerate(names):
        plain = name.isidentifier() and name.isascii() and name.islower()
        require(plain and len(name) <= _NAME_BYTES, name, "needs up to 24 of a-z, 0-9 and _")
        require(name not in taken and name not in names[:at], name, "is already in use")
