"""Two-vector attitude, and the rates derived from it for the momentum filter.

The first vector is the Sun, or in eclipse the system momentum, which stays fixed in space.
The second is the magnetic field, and settles only the turn about the first.
"""

import math
from typing import NamedTuple

from fsw.environment.surroundings import Surroundings
from fsw.estimation.two_vector import two_vector_attitude
from fsw.mass import MassTable
from fsw.maths.matrices import multiply
from fsw.maths.quaternions import (
    IDENTITY,
    Quaternion,
    compose,
    from_rotation,
    inverse,
    normalise,
    rotation_between,
    transform,
)
from fsw.maths.units import DEGREE
from fsw.maths.vectors import (
    X_AXIS,
    Y_AXIS,
    ZERO,
    Vector,
    add_scaled,
    angle_between,
    clamp,
    cross,
    dot,
    norm,
    scale,
    unit,
)
from fsw.missions.sampex.jump_gate import JumpGate
from fsw.missions.sampex.momentum_filter import (
    blend,
    body_rate,
    fade_nutation,
    predicted_turn,
    with_gyro,
)
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real

NO_SOURCE, DSS_SOURCE, CSS_SOURCE, MOMENTUM_SOURCE = SOURCES = ("none", "dss", "css", "momentum")

# The least share of a pitch innovation that is taken in one cycle.
_LEAST_PITCH_GAIN = 0.1
# More jumps in a row than this mean that the prediction is at fault.
_MOST_LASTING_JUMPS = 2


class AttitudeTable(Table, name="attitude"):
    """Attitude determination and the momentum filter."""

    momentum_gain: float = real(
        "K, the weight of each derived momentum; 1 is no filter", "", 1e-4, 1
    )
    shadow_margin_km: float = real("Sun sensors are not used this near the shadow", "km", 0, 1000)
    dss_aligned_deg: float = real(
        "Pitch coasts with the field this near the Sun line", "deg", 1, 80
    )
    coarse_aligned_deg: float = real("The same on the CSS or the momentum vector", "deg", 1, 80)
    dss_trusted_deg: float = real(
        "Nearer than this, the derived pitch rate counts for less", "deg", 1, 90
    )
    jump_deg: float = real("A vector this far from its prediction is not used", "deg", 0.1, 180)
    jump_patience_s: float = real("After this long of that, the attitude moves to it", "s", 1, 1e4)
    nutation_memory_s: float = real("In eclipse, predicted nutation fades over this", "s", 1, 1e6)
    dark_start_deg: float = real(
        "A start in eclipse takes +y to be on the Sun, if the field agrees within this",
        "deg",
        0,
        90,
    )
    blind_spot_deg: float = real("A pair of eyes sees no Sun this near the y axis", "deg", 0, 30)
    blind_below_deg: float = real("A pair that reads less is taken to be blind", "deg", 0, 30)
    field_fix_time_s: float = real(
        "Time constant with which the field corrects a first vector that no sensor sees",
        "s",
        1,
        1e9,
    )
    misfit_deg: float = real(
        "The field is not used while its angle from the first vector is this far from the models'",
        "deg",
        1,
        180,
        default=15.0,
        added=True,
    )


class Observation(NamedTuple):
    """This cycle's inputs, in the body frame. `torque` is the torquers' over the last cycle.

    `sun` and `field` are None unless they were measured in this cycle and passed their screens.
    `gyro_pitch_rate` is None without a gyro that is fit for use.
    """

    source: str
    sun: Vector | None
    field: Vector | None
    wheel_nms: float
    torque: Vector
    gyro_pitch_rate: float | None = None


class AttitudeEstimator:
    """`coasting` means that the turn about the first vector rests on the filtered rate alone.

    `pitch_weight`, from 0 to 1, is how much the rate derived in this cycle counted for in pitch.
    """

    def __init__(self) -> None:
        self.source = NO_SOURCE
        self.coasting = False
        self.pitch_weight = 0.0
        self.q_body_from_gci = IDENTITY
        self.momentum_body = self.derived_momentum_body = self.rate = ZERO
        self._wheel_nms = 0.0
        self._sun_gate, self._field_gate = JumpGate(), JumpGate()

    @property
    def known(self) -> bool:
        return self.source != NO_SOURCE

    def revise_wheel(self, step_nms: float) -> None:
        """The wheel holds this much more than was thought. The body's rate is what it was."""
        if step_nms:
            self._wheel_nms += step_nms
            self.momentum_body = add_scaled(self.momentum_body, Y_AXIS, step_nms)

    def update(
        self,
        table: AttitudeTable,
        mass: MassTable,
        seen: Observation,
        surroundings: Surroundings | None,
        step_s: float,
    ) -> None:
        self.pitch_weight = 0.0
        jumps = max(self._sun_gate.lasting_jumps, self._field_gate.lasting_jumps)
        if surroundings is None or jumps > _MOST_LASTING_JUMPS:
            self.source, self._sun_gate, self._field_gate = NO_SOURCE, JumpGate(), JumpGate()
        elif self.known:
            self._step(table, mass, seen, surroundings, step_s)
        else:
            self._start(table, seen, surroundings)
        self._wheel_nms = seen.wheel_nms
        self.rate = body_rate(mass, self.momentum_body, seen.wheel_nms)

    def _start(self, table: AttitudeTable, seen: Observation, surroundings: Surroundings) -> None:
        """The body is taken to be at rest, and the filter soon learns better."""
        sun = seen.sun or Y_AXIS
        if seen.sun is None and seen.source != MOMENTUM_SOURCE:
            return
        if seen.field is None or _aligned(table, seen.source, sun, seen.field):
            return
        if seen.sun or surroundings.angle_misfit(sun, seen.field) <= table.dark_start_deg * DEGREE:
            self.source, self.coasting = seen.source, False
            self.momentum_body = self.derived_momentum_body = (0.0, seen.wheel_nms, 0.0)
            self.q_body_from_gci = two_vector_attitude(
                sun, seen.field, surroundings.sun_gci, surroundings.field_gci
            )

    def _step(
        self,
        table: AttitudeTable,
        mass: MassTable,
        seen: Observation,
        surroundings: Surroundings,
        step_s: float,
    ) -> None:
        """Predict, tilt to the first vector, pitch to the field, and filter the momentum."""
        last_q, wheel_nms = self.q_body_from_gci, 0.5 * (self._wheel_nms + seen.wheel_nms)
        with_impulse = add_scaled(self.momentum_body, seen.torque, step_s)
        turn = predicted_turn(mass, self.momentum_body, wheel_nms, step_s)
        predicted_q, momentum = normalise(compose(turn, last_q)), transform(turn, with_impulse)
        momentum_gci = transform(inverse(last_q), with_impulse)
        # The share of its misfit by which the field corrects a first vector that is not seen.
        fix_share = min(step_s / table.field_fix_time_s, 1.0)
        dark = seen.source == MOMENTUM_SOURCE
        if dark:
            momentum = fade_nutation(momentum, step_s / table.nutation_memory_s)
            first, first_gci = unit(momentum, Y_AXIS), momentum_gci
            self._sun_gate.miss()
        else:
            first_gci = surroundings.sun_gci
            first = self._sun(table, seen, surroundings, predicted_q, fix_share, step_s)
        field = _fitting_field(table, seen.field, first, first_gci, surroundings)
        if dark and field:
            measured = angle_between(first, field)
            first_gci = momentum_gci = _turned_toward_angle(
                momentum_gci, surroundings.field_gci, measured, fix_share
            )
        q = _tilted(predicted_q, first, first_gci)
        trust = _pitch_trust(table, seen.source, first_gci, surroundings.field_gci)
        # The models decide this, so that no reading can end a coast.
        if field is None or _aligned(table, seen.source, first_gci, surroundings.field_gci):
            self._field_gate.miss()
            self.coasting = True
        else:
            measured_q = two_vector_attitude(first, field, first_gci, surroundings.field_gci)
            q = self._pitched(table, q, measured_q, norm(cross(first, unit(field))), trust, step_s)
        # A change of method moves the estimate and not the spacecraft, so it gives no rate.
        if seen.source == self.source and not (self._sun_gate.moved or self._field_gate.moved):
            derived_rate = scale(rotation_between(last_q, q), 1 / step_s)
            derived = add_scaled(multiply(mass.inertia_kg_m2, derived_rate), Y_AXIS, wheel_nms)
            self.pitch_weight = weight = 0.0 if self.coasting else trust
            momentum = blend(transform(q, momentum_gci), derived, table.momentum_gain, weight)
            self.derived_momentum_body = derived
        if seen.gyro_pitch_rate is not None:
            gain = table.momentum_gain * (1 - self.pitch_weight)
            momentum = with_gyro(mass, momentum, wheel_nms, seen.gyro_pitch_rate, gain)
        self.q_body_from_gci, self.momentum_body, self.source = q, momentum, seen.source

    def _pitched(
        self,
        table: AttitudeTable,
        q: Quaternion,
        measured_q: Quaternion,
        sine_between: float,
        trust: float,
        step_s: float,
    ) -> Quaternion:
        """`q`, turned about the first vector toward the measured attitude, unless that has jumped.

        A turn about one vector moves the other by that angle times the sine between them.
        """
        pitch = rotation_between(q, measured_q)
        self.coasting = not _admits(self._field_gate, table, norm(pitch) * sine_between, step_s)
        if self.coasting:
            return q
        share = 1.0 if self._field_gate.moved else max(trust, _LEAST_PITCH_GAIN)
        return compose(from_rotation(scale(pitch, share)), q)

    def _sun(
        self,
        table: AttitudeTable,
        seen: Observation,
        surroundings: Surroundings,
        predicted_q: Quaternion,
        fix_share: float,
        step_s: float,
    ) -> Vector:
        """The measured Sun, or the predicted one where that is missing or has jumped."""
        sun, expected = seen.sun, transform(predicted_q, surroundings.sun_gci)
        if sun is None:
            self._sun_gate.miss()
            return expected
        if seen.source == CSS_SOURCE:
            if field := _fitting_field(
                table, seen.field, expected, surroundings.sun_gci, surroundings
            ):
                modelled = angle_between(surroundings.sun_gci, surroundings.field_gci)
                expected = _turned_toward_angle(expected, field, modelled, fix_share)
            sun = _fill_blind_spot(table, sun, expected)
        admitted = _admits(self._sun_gate, table, angle_between(sun, expected), step_s)
        return sun if admitted else expected


def _admits(gate: JumpGate, table: AttitudeTable, innovation: float, step_s: float) -> bool:
    return gate.admits(innovation, table.jump_deg * DEGREE, table.jump_patience_s, step_s)


def _fitting_field(
    table: AttitudeTable,
    field: Vector | None,
    first_body: Vector,
    first_gci: Vector,
    surroundings: Surroundings,
) -> Vector | None:
    """The field, unless its angle from the first vector is far from the models'."""
    if field is None:
        return None
    misfit = angle_between(first_body, field) - angle_between(first_gci, surroundings.field_gci)
    return field if abs(misfit) <= table.misfit_deg * DEGREE else None


def _tilted(q: Quaternion, first_body: Vector, first_gci: Vector) -> Quaternion:
    """The attitude nearest to `q` that has the first vector where it is seen."""
    expected = transform(q, first_gci)
    axis = unit(cross(first_body, expected), X_AXIS)
    return compose(from_rotation(scale(axis, angle_between(first_body, expected))), q)


def _aligned(table: AttitudeTable, source: str, first: Vector, field: Vector) -> bool:
    limit = (table.dss_aligned_deg if source == DSS_SOURCE else table.coarse_aligned_deg) * DEGREE
    return abs(dot(first, field)) >= math.cos(limit) * norm(first) * norm(field)


def _pitch_trust(table: AttitudeTable, source: str, first: Vector, field: Vector) -> float:
    """The first vector's error shows in the pitch rate as 1/sin^2 of its angle from the field.

    Taken at full weight, it would spoil the rate just before a coast has to rest on it.
    """
    full = math.sin(table.dss_trusted_deg * DEGREE) if source == DSS_SOURCE else 1.0
    return min(math.sin(angle_between(first, field)) / full, 1.0) ** 4


def _turned_toward_angle(vector: Vector, field: Vector, angle: float, share: float) -> Vector:
    """Turn a vector a share of the way to standing at `angle` from the field."""
    turn = share * (angle - angle_between(vector, field))
    return transform(from_rotation(scale(unit(cross(vector, field)), turn)), vector)


def _fill_blind_spot(table: AttitudeTable, measured: Vector, expected: Vector) -> Vector:
    """A blind pair of eyes only bounds the Sun, so the prediction stands within those bounds."""
    edge, blind = math.sin(table.blind_spot_deg * DEGREE), math.sin(table.blind_below_deg * DEGREE)
    x = clamp(expected[0], edge) if abs(measured[0]) < blind else measured[0]
    z = clamp(expected[2], edge) if abs(measured[2]) < blind else measured[2]
    return unit((x, math.copysign(math.sqrt(max(1 - x * x - z * z, 0.0)), measured[1]), z))
