"""What a mode asks of the actuators in one cycle."""

from collections.abc import Sequence

from fsw.maths.vectors import ZERO, Vector
from hal.plain_data import plain_data


@plain_data
class Demand:
    """Each kind of actuator takes its own entry. One that the spacecraft lacks is ignored."""

    # The net torque on each rotor, in Nm. With None the wheels coast.
    wheel_torques: Sequence[float] | None = None
    on_times_s: Sequence[float] = ()
    # In A m^2.
    dipole_body: Vector = ZERO
