"""How far the accelerometer and the room's field are trusted."""

from fsw.maths.vectors import Vector
from tlm_cmd.declarations import Table, Telemetry
from tlm_cmd.fields import reading, real


class LabFilterTable(Table, name="lab_filter"):
    """The filter's use of gravity and the room's field. Each error is one sigma."""

    force_noise_m_s2: float = real("The accelerometer's noise", "m/s^2", 1e-4, 10, default=0.05)
    sway_m: float = real(
        "How far the accelerometer moves in a second; less trusts it more",
        "m",
        1e-3,
        10,
        default=0.3,
    )
    field_noise_nt: float = real("The magnetometer's noise", "nT", 1, 1e5, default=700.0)
    room_variation: float = real(
        "The field differs from place to place by this share", "", 0, 1, default=0.01
    )
    room_memory_s: float = real("A disturbance's correlation time", "s", 0.1, 1e4, default=5.0)
    gyro_motion_noise: float = real(
        "Gyro noise that goes with the rate, as a share of it", "s^0.5", 0, 1, default=0.001
    )
    field_bias_nt: float = real(
        "The magnetometer's bias, learnt once a mode points the body; 0 for none",
        "nT",
        0,
        1e5,
        default=500.0,
    )


class LabFilterStatus(Telemetry, name="lab_filter", structure=28):
    """The references in a laboratory, after the filter's last update."""

    force_body_m_s2: Vector = reading("The specific force", "m/s^2", shape=(3,))
    tilt_residual_deg: Vector = reading("From up to that force, as a rotation", "deg", shape=(3,))
    heading_residual_deg: float = reading("From north to the field's horizontal part", "deg")
    field_nt: float = reading("The strength of the room's field", "nT")
    dip_deg: float = reading("Its angle below the horizontal", "deg")
    disturbance_nt: float = reading("Its distance from the usual field, heading aside", "nT")
    field_bias_nt: Vector = reading("In the body frame, beyond the `tam` table's", "nT", shape=(3,))
