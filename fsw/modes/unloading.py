"""The part `unloading`: the torquers empty the wheels, while any mode points on them."""

from fsw.control.unloading import unloading_dipole
from fsw.demand import Demand
from fsw.devices.magnetometer import Magnetometer
from fsw.devices.torquers import Torquers, TorquerTable, reachable_dipole
from fsw.devices.wheels.drive import Wheels
from fsw.estimate import Estimate, RateTrust
from fsw.maths.vectors import ZERO, cross, norm
from fsw.modes.names import SUN_ACQUISITION
from fsw.modes.sun_acquisition import AcquisitionTable
from fsw.part import Part
from fsw.services.modes import Need
from fsw.vehicle import Vehicle
from tlm_cmd.declarations import Table
from tlm_cmd.fields import flag, real


class UnloadingTable(Table, name="unloading"):
    """Momentum unloading on the torquers, in the modes that point on wheels."""

    enabled: bool = flag("Whether it runs", default=True, deliberate=True)
    time_s: float = real(
        "Time constant, until the bars saturate. About a thirtieth of an orbit suits any size",
        "s",
        10,
        1e5,
        default=200.0,
    )


class Unloading:
    """The wheels are given the bars' torque in the same cycle, so the body does not feel it."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._tables = vehicle.tables
        self._modes = vehicle.modes
        self._magnetometer = vehicle.the(Magnetometer)
        self._torquers = vehicle.the(Torquers)
        self._wheels = vehicle.the(Wheels)

    def assist(self, estimate: Estimate, demand: Demand) -> None:
        table: UnloadingTable = self._tables[UnloadingTable]
        field, torques = estimate.field_body, demand.wheel_torques
        if field is None or torques is None or demand.dipole_body != ZERO:
            return
        if not (table.enabled and self._magnetometer.allows_dipole and self._is_wanted(estimate)):
            return
        bars: TorquerTable = self._tables[TorquerTable]
        wanted = unloading_dipole(estimate.momentum_body, field, table.time_s, bars.max_dipole_a_m2)
        demand.dipole_body = given = reachable_dipole(bars, wanted, field, self._torquers.lost)
        shares = self._wheels.split(cross(given, field))
        demand.wheel_torques = [a + b for a, b in zip(torques, shares, strict=True)]

    def _is_wanted(self, estimate: Estimate) -> bool:
        """Too few wheels keep a large momentum on purpose, as a bias to point by."""
        mode = self._modes.current
        if estimate.rate_trust is RateTrust.DISPUTED:
            return False
        if self._wheels.full_control:
            return Need.WHEELS in mode.needs or mode.name == SUN_ACQUISITION
        bias_nms = self._tables.of(AcquisitionTable).bias_above_nms
        return mode.name == SUN_ACQUISITION and norm(estimate.momentum_body) < bias_nms


PART = Part(lambda vehicle: vehicle.assists.append(Unloading(vehicle).assist), (UnloadingTable,))
