"""The mode `hanging`: the platform comes to rest under its pivot, and the wheels empty."""

from fsw.control.hanging import Hanger
from fsw.demand import Demand
from fsw.devices.wheels.drive import Wheels
from fsw.environment.lab import LabTable
from fsw.estimate import Estimate
from fsw.mass import MassTable
from fsw.maths.quaternions import transform
from fsw.maths.vectors import across, norm, unit
from fsw.modes.lab.platform import PlatformTable
from fsw.modes.names import HANGING
from fsw.part import Part
from fsw.services.clock import Clock
from fsw.services.modes import ANY_MODE, Mode, Need
from fsw.services.tables import Tables
from fsw.vehicle import Vehicle

# As a share of a wheel's top speed.
_EMPTY = 0.05


class Hanging(Mode):
    name = HANGING
    needs: tuple[Need, ...] = (Need.RATE,)
    entered_from: tuple[str, ...] = (ANY_MODE,)

    def __init__(self, tables: Tables, clock: Clock, wheels: Wheels) -> None:
        self._tables = tables
        self._clock = clock
        self._wheels = wheels
        self._hanger = Hanger()

    def enter(self, previous: Mode, estimate: Estimate) -> None:
        self._hanger = Hanger()

    def step(self, estimate: Estimate) -> Demand:
        tables, wheels, q = self._tables, self._wheels, estimate.q_body_from_gci
        table, top_nms = tables.of(PlatformTable), wheels.table.max_momentum_nms
        up = transform(q, tables.of(LabTable).east_north_up[2]) if q else unit(table.up_axis)
        inertia, period_s = tables.of(MassTable).inertia_kg_m2, self._clock.period_s
        torques = self._hanger.wheel_torques(
            table.damping_per_s, table.run_down_s, inertia, wheels, estimate.rate, up, period_s
        )
        is_empty = norm(across(wheels.momentum_body, up)) < _EMPTY * top_nms
        self.submode = "coasting" if torques is None else "empty" if is_empty else "emptying"
        return Demand(torques)


def _install(vehicle: Vehicle) -> None:
    vehicle.modes.add(Hanging(vehicle.tables, vehicle.clock, vehicle.the(Wheels)))


PART = Part(_install, requires=("lab", "wheels", "safehold"), modes=(HANGING,), can_boot=True)
