"""How far the magnetometer, the eyes and their models are trusted."""

from fsw.maths.vectors import Vector
from fsw.services.monitors import REPORT_ONLY, Monitor, Rule, Runs
from tlm_cmd.declarations import Table, Telemetry
from tlm_cmd.fields import reading, real

FIELD_GATED = Monitor(
    "field_gated",
    "",
    "1 while the field does not fit its model: check the magnetometer, the ephemeris and the date",
    rule=Rule(0, 120, REPORT_ONLY),
    runs=Runs.SLOWLY,
)


class FieldFilterTable(Table, name="field_filter"):
    """The filter's use of the magnetometer and the coarse eyes. Each error is one sigma."""

    noise_nt: float = real("The magnetometer's noise, on each axis", "nT", 1, 1e4, default=100.0)
    bias_nt: float = real("Its bias, beyond the `tam` table's", "nT", 1, 2e4, default=1000.0)
    scale_error: float = real("Its scale errors, as a share", "", 0, 0.2, default=0.005)
    mounting_deg: float = real("Its axes' misalignment", "deg", 0, 10, default=0.2)
    model_error_nt: float = real("The model's error, on each axis", "nT", 1, 1e4, default=120.0)
    model_memory_s: float = real("That error's correlation time", "s", 10, 1e5, default=300.0)
    eye_noise: float = real("An eye's noise, as a share of full Sun", "", 1e-4, 1, default=0.01)
    eye_error: float = real("Its departure from a cosine, likewise", "", 0, 1, default=0.01)
    albedo_error: float = real("The error of `css.albedo`, as a share", "", 0, 2, default=0.3)
    recovery_s: float = real(
        "The estimate is doubted once the field or the Sun has denied it this long",
        "s",
        1,
        3600,
        default=30.0,
    )


class FieldFilterStatus(Telemetry, name="field_filter", structure=27):
    """What the filter has learnt of the magnetometer and the Earth's light."""

    residual_nt: Vector = reading("The last reading, less its prediction", "nT", shape=(3,))
    bias_nt: Vector = reading("In the body frame, beyond the `tam` table's", "nT", shape=(3,))
    bias_sigma_nt: Vector = reading("Its uncertainty", "nT", shape=(3,))
    albedo: float = reading("Of the Earth below")
