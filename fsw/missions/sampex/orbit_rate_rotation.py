"""The part `orbit_rate_rotation`: SAMPEX's normal control."""

import math

from fsw.demand import Demand
from fsw.devices.torquers import TorquerTable, reachable_dipole
from fsw.environment.surroundings import Surroundings
from fsw.estimate import Estimate
from fsw.mass import MassTable
from fsw.maths.quaternions import Quaternion, transform
from fsw.maths.units import DEGREE
from fsw.maths.vectors import UNKNOWN, ZERO, Vector, angle_about, cross, norm, unit
from fsw.missions.sampex.attitude import AttitudeEstimator
from fsw.missions.sampex.control import (
    ControlTable,
    dipole_for_torque,
    pitch_acceleration,
    pitch_error,
    unloading_dipole,
)
from fsw.missions.sampex.design_rules import check_pitch_loop, pitch_loop_warnings
from fsw.missions.sampex.guidance import (
    LEAST_RAM_DEG,
    MOST_RAM_DEG,
    GuidanceTable,
    OrbitRateTarget,
    avoid_velocity,
)
from fsw.missions.sampex.protection import Protection
from fsw.missions.sampex.telemetry import ControlStatus
from fsw.missions.sampex.wheel import MomentumWheel, MomentumWheelTable
from fsw.part import Part
from fsw.services.context import Services
from fsw.services.modes import ANY_MODE, Mode, Need
from fsw.vehicle import TorqueSource, Vehicle
from tlm_cmd.declarations import Command
from tlm_cmd.fields import flag, real

ORBIT_RATE_ROTATION = "orbit_rate_rotation"


class SetVelocityAvoidance(Command, name="set_velocity_avoidance", service=130, subtype=40):
    """Keep the instruments on +z away from the velocity, or stop doing so."""

    enabled: bool = flag("Whether it is on")
    min_ram_deg: float = real(
        "Least angle from +z to the velocity", "deg", LEAST_RAM_DEG, MOST_RAM_DEG, default=90.0
    )


class Actuators:
    """What the wheel and the bars can do of what a law asks."""

    def __init__(self, services: Services, wheel: MomentumWheel) -> None:
        self._tables = services.tables
        self._devices = services.devices
        self._wheel = wheel

    @property
    def bias_nms(self) -> float:
        return self._tables.of(MomentumWheelTable).bias_momentum_nms

    def momentum_to_unload(self, estimate: Estimate) -> Vector:
        """An excess that rests on a suspect wheel may not exist, and dumping it costs the bias."""
        wheel, (x, y, z) = self._wheel, estimate.momentum_body
        if not wheel.sound and y > self.bias_nms:
            y = max(y - max(wheel.momentum, 0.0), self.bias_nms)
        return (x, y, z)

    def reachable(self, dipole: Vector, field_body: Vector) -> Vector:
        lost = self._devices.dropped | self._devices.silent
        return reachable_dipole(self._tables.of(TorquerTable), dipole, field_body, lost)

    def demand_for(self, torque: Vector, estimate: Estimate) -> Demand:
        """For a custom mode. The wheel gives the pitch torque, less what the bars give of it."""
        field = estimate.field_body
        if field is None:
            return Demand([-torque[1]])
        excess_nms = self.momentum_to_unload(estimate)[1] - self.bias_nms
        wanted = dipole_for_torque(self._tables.of(ControlTable), torque, excess_nms, field)
        dipole = self.reachable(wanted, field)
        return Demand([cross(dipole, field)[1] - torque[1]], (), dipole)


class OrbitRateRotation(Mode):
    """The bars hold +y on the Sun, and the wheel turns +z about it once an orbit.

    It can be entered before there is an attitude, and then waits for one.
    """

    name = ORBIT_RATE_ROTATION
    needs: tuple[Need, ...] = (Need.ORBIT, Need.FIELD)
    entered_from: tuple[str, ...] = (ANY_MODE,)
    keeps_sun = True

    def __init__(self, services: Services, actuators: Actuators, protection: Protection) -> None:
        self._tables = services.tables
        self._clock = services.clock
        self._actuators = actuators
        self._protection = protection
        self.enter(Mode(), Estimate())

    def obstacle(self, estimate: Estimate) -> str | None:
        return self._protection.sun_obstacle()

    def enter(self, previous: Mode, estimate: Estimate) -> None:
        self.guidance = OrbitRateTarget()
        self.target_gci: Vector | None = None
        self.pitch_error = math.nan
        self.avoiding = False
        self.submode = ""

    def step(self, estimate: Estimate) -> Demand:
        surroundings, q = estimate.surroundings, estimate.q_body_from_gci
        if surroundings is None or q is None:
            self.submode, self.target_gci = "waiting", None
            return Demand([0.0])
        self.submode = "sunlit" if estimate.measured_sun_body else "eclipse"
        wheel_torque = self._wheel_torque(surroundings, q, estimate.rate[1])
        return Demand([wheel_torque], (), self._dipole(estimate))

    def _dipole(self, estimate: Estimate) -> Vector:
        sun, field, actuators = estimate.predicted_sun_body, estimate.field_body, self._actuators
        # In eclipse the attitude rests on the momentum staying where it is.
        if estimate.measured_sun_body is None or sun is None or field is None:
            return ZERO
        table, momentum = self._tables.of(ControlTable), actuators.momentum_to_unload(estimate)
        wanted = unloading_dipole(table, momentum, sun, field, actuators.bias_nms)
        return actuators.reachable(wanted, field)

    def _wheel_torque(self, surroundings: Surroundings, q: Quaternion, pitch_rate: float) -> float:
        table, control = self._tables.of(GuidanceTable), self._tables.of(ControlTable)
        sun, velocity = surroundings.sun_gci, surroundings.velocity_km_s
        target = self.guidance.at(table, surroundings.position_km, velocity, sun)
        avoided, self.avoiding = None, False
        if table.avoid_velocity:
            heading, min_ram = unit(velocity), table.min_ram_deg * DEGREE
            plain, target = target, avoid_velocity(target, sun, heading, min_ram)
            self.avoiding = target != plain
            if norm(cross(heading, sun)) > math.cos(min_ram):
                avoided = transform(q, heading)
        last, self.target_gci = self.target_gci or target, target
        target_rate = angle_about(sun, last, target) / self._clock.step_s
        if abs(target_rate) > control.max_pitch_rate_deg_s * DEGREE:
            target_rate = 0.0  # the target has jumped
        self.pitch_error = error = pitch_error(transform(q, target), avoided)
        acceleration = pitch_acceleration(control, error, target_rate, pitch_rate)
        return -self._tables.of(MassTable).inertia_kg_m2[1][1] * acceleration


def _status(attitude: AttitudeEstimator, mode: OrbitRateRotation, flying: bool) -> ControlStatus:
    target = mode.target_gci if flying else None
    return ControlStatus(
        source=attitude.source,
        coasting=attitude.coasting,
        derived_momentum_nms=attitude.derived_momentum_body if attitude.known else UNKNOWN,
        target_gci=target or UNKNOWN,
        target_sign=mode.guidance.sign if target else 0,
        avoiding=bool(target) and mode.avoiding,
        pitch_error_deg=mode.pitch_error / DEGREE if target else math.nan,
    )


def _install(vehicle: Vehicle) -> None:
    services, wheel = vehicle.services, vehicle.the(MomentumWheel)
    actuators, attitude = Actuators(services, wheel), vehicle.the(AttitudeEstimator)
    mode = OrbitRateRotation(services, actuators, vehicle.the(Protection))

    def set_avoidance(command: SetVelocityAvoidance) -> None:
        values = {"avoid_velocity": command.enabled, "min_ram_deg": command.min_ram_deg}
        services.table_service.swap_in(vehicle.tables.of(GuidanceTable).replace(values))

    vehicle.modes.add(mode)
    vehicle.torque = TorqueSource(
        (Need.FIELD, Need.TORQUERS, Need.WHEELS), actuators.demand_for, lambda: (wheel.momentum,)
    )
    services.commands.handle(SetVelocityAvoidance, set_avoidance)
    services.housekeeping.offer(
        ControlStatus, lambda: _status(attitude, mode, vehicle.modes.current is mode)
    )


PART = Part(
    _install,
    (ControlTable, GuidanceTable, SetVelocityAvoidance, ControlStatus),
    requires=("two_vector", "wheels", "torquers", "protection"),
    modes=(ORBIT_RATE_ROTATION,),
    check=check_pitch_loop,
    warnings=pitch_loop_warnings,
)
