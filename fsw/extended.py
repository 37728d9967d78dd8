"""Fits users' own modes, monitors and tables into a spacecraft of WMAP's family."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from fsw.estimation.mass import MassTable
from fsw.extension import CustomMode, CustomMonitor, View
from fsw.missions.wmap.state import Demand, State, WmapMode
from fsw.missions.wmap.vehicle import Wmap
from fsw.modes.names import SAFEHOLD_MODES
from fsw.protection.responses import ACTIONS, FdcTable
from fsw.services.context import Services
from fsw.services.fdc import Finding, Measure, Monitor, fdc_table
from fsw.services.rules import require
from fsw.spacecraft import Spacecraft, Vehicle
from tlm_cmd.declarations import Table, make_table
from tlm_cmd.fields import unknown_name

_NAME_BYTES = 24


def extended(
    base: Spacecraft,
    modes: Sequence[type[CustomMode]],
    monitors: Sequence[type[CustomMonitor]],
    tables: Sequence[type[Table]],
) -> Spacecraft:
    names = (*base.modes, *[mode.name for mode in modes])
    _check_names([mode.name for mode in modes], base.modes)
    taken = [key.removesuffix("_enabled") for key in FdcTable.fields]
    _check_names([monitor.name for monitor in monitors], taken)
    # Safehold is left only through Sun Acquisition, and a burn only through Delta H.
    sources = [name for name in names if name not in SAFEHOLD_MODES + base.thruster_modes]
    for mode in modes:
        require(mode.torque is not CustomMode.torque, mode.name, "has no `torque` method")
        listed: object = mode.entered_from
        require(not isinstance(listed, str), mode.name, "entered_from needs a list of modes")
        for source in mode.entered_from:
            require(source in sources, mode.name, unknown_name("source mode", source, sources))
    for each in monitors:
        require(each.measure is not CustomMonitor.measure, each.name, "has no `measure` method")
    watched = {Monitor(m.name, m.unit, (m.__doc__ or m.name).strip()): m for m in monitors}
    rules = _rule_table(watched)

    def vehicle(services: Services) -> Vehicle:
        wmap = Wmap(services)
        state = wmap.state

        def able() -> str | None:
            ready = state.rates.known and state.wheels.full_control
            return None if ready else "it needs the body rate, and wheels on all axes"

        state.modes.add(
            [_Custom(state, mode) for mode in modes],
            {(source, mode.name): (able,) for mode in modes for source in mode.entered_from},
        )
        services.fdc.watch(rules, {key: _measure(state, kind()) for key, kind in watched.items()})
        return wmap

    declarations = [*base.declarations, *tables, *([rules] if monitors else [])]
    return replace(base, declarations=declarations, vehicle=vehicle, modes=names)


class _Custom(WmapMode):
    needs_all_axes = True

    def __init__(self, state: State, kind: type[CustomMode]) -> None:
        super().__init__(state)
        self._kind = kind
        self.name, self.keeps_sun, self.needs_attitude = (
            kind.name,
            kind.keeps_sun,
            kind.needs_attitude,
        )

    def enter(self, previous: str) -> None:
        self._law = self._kind()

    def step(self) -> Demand:
        # Users may well return a list or an array.
        wanted: Any = self._law.torque
        x, y, z = map(float, wanted(_view(self.state)))
        return Demand(self.state.wheels.torques_for((x, y, z)))


def _view(state: State) -> View:
    return View(
        state.clock.elapsed_s,
        state.clock.period_s,
        state.mode.name,
        state.attitude.q_body_from_gci if state.attitude.known else None,
        state.sun_body(),
        state.rates.rate,
        state.rates.momentum_body,
        tuple(state.wheels.momenta),
        state.tables.of(MassTable).inertia_kg_m2,
        state.tables.of,
    )


def _measure(state: State, monitor: CustomMonitor) -> Measure:
    def measure() -> Finding:
        value = monitor.measure(_view(state))
        return None if value is None else {"": float(value)}

    return measure


def _rule_table(watched: dict[Monitor, type[CustomMonitor]]) -> type[Table]:
    plain = fdc_table("custom_fdc", watched, ACTIONS)
    defaults: dict[str, object] = {}
    for monitor, kind in watched.items():
        defaults |= {
            monitor.limit_key: kind.limit,
            f"{kind.name}_persistence_s": kind.persistence_s,
            f"{kind.name}_action": kind.action,
            f"{kind.name}_enabled": True,
        }
    fields = {k: replace(plain.fields[k], default=v) for k, v in plain.parse_some(defaults).items()}
    return make_table(
        plain.table_name, "The rules of this spacecraft's own monitors.", fields, deliberate=True
    )


def _check_names(names: Sequence[str], taken: Sequence[str]) -> None:
    for at, name in enumerate(names):
        plain = name.isidentifier() and name.isascii() and name.islower()
        require(plain and len(name) <= _NAME_BYTES, name, "needs up to 24 of a-z, 0-9 and _")
        require(name not in taken and name not in names[:at], name, "is already in use")
