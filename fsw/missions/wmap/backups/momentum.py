"""The system momentum, found without trusting the inertia table.

J w + h is wrong by whatever J is, and at science rates 5 % of it is a whole Nms. But that error
stays nearly fixed in the body, while the true momentum is fixed in space. So with A the attitude
matrix and m the measured momentum, a Kalman filter takes

    m(k) - m(k-1) = [A(k) - A(k-1)] H_gci

as its measurement, in which the error cancels, and gives m itself only a little weight.
"""

from fsw.estimate import Estimate
from fsw.mass import MassTable
from fsw.maths.matrices import (
    Matrix,
    about_axis,
    add_matrices,
    diagonal,
    invert_symmetric,
    multiply,
)
from fsw.maths.quaternions import IDENTITY, Quaternion, compose, inverse, transform
from fsw.maths.vectors import (
    Z_AXIS,
    ZERO,
    Vector,
    add,
    add_scaled,
    dot,
    norm,
    scale,
    subtract,
    unit,
)
from fsw.missions.wmap.backups.shots import kick_of
from fsw.missions.wmap.backups.thrust_scales import THRUST_SIGMA, ThrustScales
from fsw.modes.controls import Controls
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real

# A gyro's mean rate shows a pulse over two cycles, and the pulse may come a cycle late.
CYCLES_UPSET_BY_A_PULSE = 3
# Of each of two lags. Together they pass 2 % of a bending mode at 0.3 of the cycle rate.
_SMOOTHING_CYCLES = 4


class MomentumTable(Table, name="momentum_filter"):
    """The filter that finds the system momentum in space. Noises are one sigma."""

    error_walk_nms_sqrt_s: float = real(
        "How fast the measured momentum's error wanders in the body", "Nms/s^0.5", 1e-8, 10
    )
    scan_error_time_s: float = real("How long that error persists in the scan", "s", 1, 1e6)
    spin_error_time_s: float = real("The same, on one or two wheels", "s", 1, 1e6)
    torque_walk_nms_sqrt_s: float = real("Allowance for outside torques", "Nms/s^0.5", 1e-10, 1)
    impulse_error: float = real("Share of a thruster's impulse that may be wrong", "", 0, 1)


class MomentumFilter:
    """`age_s` is how long it has been learning since it last started."""

    def __init__(self, controls: Controls) -> None:
        self._controls = controls
        self._attitude_starts = -1
        self._covariance = _uniform(1.0)
        self._q_body_from_gci = IDENTITY
        self._measured = ZERO
        self._upset_cycles = 0
        self._scales = ThrustScales()
        self.gci = self.body = self._half_smoothed = self._smoothed = ZERO
        self.age_s = 0.0

    @property
    def unexplained(self) -> Vector:
        """The part of the momentum that J w + h does not show, in the body frame."""
        return subtract(self.body, self._measured)

    @property
    def free_rate(self) -> Vector:
        """What the body rate would be with the wheels at rest, clear of bending and noise."""
        inverse_inertia = self._controls.tables.of(MassTable).inverse_inertia
        return multiply(inverse_inertia, subtract(self.body, self._smoothed))

    def to_body(self, vector_gci: Vector) -> Vector:
        return transform(self._q_body_from_gci, vector_gci)

    def kick(self, number: int) -> Vector:
        """One pulse's angular impulse in the body frame, as this thruster's shots have shown it."""
        return scale(kick_of(self._controls, number), self._scales.of(number))

    def restart(self) -> None:
        self._attitude_starts, self.age_s = -1, 0.0

    def update(self, estimate: Estimate, error_time_s: float) -> None:
        controls, table = self._controls, self._controls.tables.of(MomentumTable)
        q_body_from_gci = estimate.q_body_from_gci or self._q_body_from_gci
        measured = estimate.momentum_body
        if self._attitude_starts != estimate.attitude_starts:
            self._attitude_starts, self.age_s = estimate.attitude_starts, 0.0
            self.gci = transform(inverse(q_body_from_gci), measured)
            self._covariance = _uniform(table.error_walk_nms_sqrt_s**2 * error_time_s)
            self._upset_cycles = CYCLES_UPSET_BY_A_PULSE
            self._half_smoothed = self._smoothed = ZERO
            self._scales = ThrustScales()
        else:
            self.age_s += controls.clock.step_s
            self._propagate(table)
            if self._upset_cycles:
                self._upset_cycles -= 1
            else:
                self._correct(table, q_body_from_gci, measured, error_time_s)
                self._scales.learn(self.gci)
        self._q_body_from_gci, self._measured = q_body_from_gci, measured
        self.body = transform(q_body_from_gci, self.gci)
        self._half_smoothed = _lagged(self._half_smoothed, self.unexplained)
        self._smoothed = _lagged(self._smoothed, self._half_smoothed)

    def _propagate(self, table: MomentumTable) -> None:
        thrusters = self._controls.thrusters
        variance = table.torque_walk_nms_sqrt_s**2 * self._controls.clock.step_s
        if thrusters.fired:
            impulse = transform(inverse(self._q_body_from_gci), thrusters.impulse_body)
            on_times_s = list(thrusters.on_times_s)
            number = on_times_s.index(max(on_times_s)) + 1
            self._scales.note_shot(number, impulse, norm(kick_of(self._controls, number)), self.gci)
            self.gci = add_scaled(self.gci, impulse, self._scales.of(number))
            variance += (max(table.impulse_error, THRUST_SIGMA) * norm(impulse)) ** 2
            self._upset_cycles = CYCLES_UPSET_BY_A_PULSE
        self._covariance = add_matrices(self._covariance, _uniform(variance))

    def _correct(
        self,
        table: MomentumTable,
        q_body_from_gci: Quaternion,
        measured: Vector,
        error_time_s: float,
    ) -> None:
        step_s = self._controls.clock.step_s
        now, before = inverse(q_body_from_gci), inverse(self._q_body_from_gci)
        error = subtract(measured, transform(q_body_from_gci, self.gci))
        last_error = subtract(self._measured, transform(self._q_body_from_gci, self.gci))
        change = subtract(error, last_error)
        change_weight = 1 / (table.error_walk_nms_sqrt_s**2 * step_s)
        direct_weight = change_weight * (step_s / error_time_s) ** 2
        # With D = A(k) - A(k-1), D'D is 4 sin^2(turn / 2) across the turn's axis, and 0 along it.
        turn = compose(now, self._q_body_from_gci)[:3]
        information = about_axis(
            unit(turn, Z_AXIS), direct_weight, direct_weight + 4 * dot(turn, turn) * change_weight
        )
        self._covariance = invert_symmetric(
            add_matrices(invert_symmetric(self._covariance), information)
        )
        evidence = add_scaled(
            scale(subtract(transform(now, change), transform(before, change)), change_weight),
            transform(now, error),
            direct_weight,
        )
        self.gci = add(self.gci, multiply(self._covariance, evidence))


def _lagged(last: Vector, new: Vector) -> Vector:
    return add_scaled(last, subtract(new, last), 1 / _SMOOTHING_CYCLES)


def _uniform(variance: float) -> Matrix:
    return diagonal(variance, variance, variance)
