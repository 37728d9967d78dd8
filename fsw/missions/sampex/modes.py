"""SAMPEX's two modes, and what guards the way between them."""

import math
from collections.abc import Callable

from fsw.demand import Demand
from fsw.devices.torquers import TorquerTable, reachable_dipole
from fsw.environment.orbit import EphemerisTable
from fsw.environment.surroundings import Surroundings
from fsw.estimate import Estimate
from fsw.mass import MassTable
from fsw.maths.quaternions import transform
from fsw.maths.units import DEGREE
from fsw.maths.vectors import ZERO, Vector, cross, dot, norm, unit
from fsw.missions.sampex.control import (
    ControlTable,
    pitch_acceleration,
    pitch_error,
    unloading_dipole,
)
from fsw.missions.sampex.guidance import GuidanceTable, OrbitRateTarget, avoid_velocity
from fsw.missions.sampex.state import State
from fsw.missions.sampex.wheel import WheelTable
from fsw.part import Part
from fsw.services.modes import Mode

SAFEHOLD = "safehold"
ORBIT_RATE_ROTATION = "orbit_rate_rotation"


class OrbitRateRotation(Mode):
    """Normal control: the bars hold +y on the Sun, and the wheel turns +z once an orbit."""

    name = ORBIT_RATE_ROTATION
    entered_from = (SAFEHOLD,)

    def __init__(self, state: State, sun_is_near: Callable[[], str | None]) -> None:
        self._state = state
        self._sun_is_near = sun_is_near
        self.enter(Mode(), Estimate())

    def obstacle(self, estimate: Estimate) -> str | None:
        """An eclipse bars nothing: normal control leaves the bars off there."""
        state = self._state
        no_field = None if state.field_reading else "the magnetometer is silent or dropped"
        no_orbit = state.tables.of(EphemerisTable).obstacle(state.clock.time_s)
        return no_orbit or no_field or self._sun_is_near()

    def enter(self, previous: Mode, estimate: Estimate) -> None:
        self.guidance = OrbitRateTarget()
        self.target_gci: Vector | None = None
        self.pitch_error = math.nan
        self.avoiding = False
        self.submode = ""
        self._state.wheel.owed_s = 0.0

    def step(self, estimate: Estimate) -> Demand:
        state = self._state
        if state.reference is None or not state.attitude.known:
            self.submode, self.target_gci = "waiting", None
            return Demand()
        self.submode = "sunlit" if state.sun_body else "eclipse"
        return Demand([self._wheel_torque(state.reference)], (), self._dipole(state.reference))

    def _dipole(self, reference: Surroundings) -> Vector:
        state, tables = self._state, self._state.tables
        # In eclipse the attitude rests on the momentum staying where it is.
        if state.sun_body is None or state.field_body is None:
            return ZERO
        wheel, bias_nms = state.wheel, tables.of(WheelTable).bias_momentum_nms
        x, y, z = state.attitude.momentum_body
        if y > bias_nms and not wheel.sound:
            # An excess that rests on a doubtful wheel may not exist, and dumping it costs the bias.
            y = max(y - max(wheel.momentum, 0.0), bias_nms)
        wanted = unloading_dipole(
            tables.of(ControlTable),
            (x, y, z),
            transform(state.attitude.q_body_from_gci, reference.sun_gci),
            state.field_body,
            bias_nms,
        )
        return reachable_dipole(
            tables.of(TorquerTable), wanted, state.field_body, state.lost_devices
        )

    def _wheel_torque(self, reference: Surroundings) -> float:
        state, sun, q = self._state, reference.sun_gci, self._state.attitude.q_body_from_gci
        table, control = state.tables.of(GuidanceTable), state.tables.of(ControlTable)
        target = self.guidance.at(table, reference.position_km, reference.velocity_km_s, sun)
        shunned, self.avoiding = None, False
        if table.avoid_velocity:
            heading, min_ram = unit(reference.velocity_km_s), table.min_ram_deg * DEGREE
            plain, target = target, avoid_velocity(target, sun, heading, min_ram)
            self.avoiding = target != plain
            if norm(cross(heading, sun)) > math.cos(min_ram):
                shunned = transform(q, heading)
        last, self.target_gci = self.target_gci or target, target
        target_rate = (
            math.atan2(dot(cross(last, target), sun), dot(last, target)) / state.clock.step_s
        )
        if abs(target_rate) > control.max_pitch_rate_deg_s * DEGREE:
            target_rate = 0.0  # a jump, not a motion
        self.pitch_error = error = pitch_error(transform(q, target), shunned)
        acceleration = pitch_acceleration(control, error, target_rate, state.attitude.rate[1])
        return -state.tables.of(MassTable).inertia_kg_m2[1][1] * acceleration


PART = Part(lambda vehicle: None, modes=(ORBIT_RATE_ROTATION,))
