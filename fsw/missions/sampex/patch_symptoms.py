"""What a wrong table does that no monitor sees, or sees late."""

from fsw.maths.units import DEGREE
from fsw.missions.sampex.modes import SAFEHOLD
from fsw.missions.sampex.state import State
from fsw.missions.sampex.sun_vote import VoteTable
from fsw.services.tables import Tables
from fsw.services.trial import Symptom

# A multiple of `dss_tolerance_deg`, and a share of the `sun_angle` monitor's limit.
_MISFIT, _STRAYING = 3.0, 0.5


def sun_is_lost(state: State) -> bool:
    angle = state.sun_angle()
    return angle is not None and bool(
        angle > state.tables.named("fdc").sun_angle_limit_deg * DEGREE
    )


def patch_symptoms(state: State) -> list[Symptom]:
    def angle_misfit(proven: Tables) -> float | None:
        """Wrong coil axes keep the field's strength, but not its angle to the Sun."""
        sun, field, reference = state.sun.dss, state.field_body, state.reference
        if field is None or reference is None:
            return None
        limit = _MISFIT * proven.of(VoteTable).dss_tolerance_deg * DEGREE
        # A patch made in eclipse is judged at sunrise.
        return reference.angle_misfit(sun, field) / limit if sun else 0.0

    def straying(proven: Tables) -> float | None:
        angle, limit = (
            state.sun_angle(),
            _STRAYING * proven.named("fdc").sun_angle_limit_deg * DEGREE,
        )
        if angle is None or not limit or state.modes.current.name == SAFEHOLD:
            return None
        return float(angle / limit)

    return [
        Symptom("the angle from the Sun to the field is not the models'", angle_misfit),
        Symptom("the Sun is straying from +y", straying),
    ]
