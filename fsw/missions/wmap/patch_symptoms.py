"""What a wrong table does that no monitor sees, or sees late."""

import math

from fsw.devices.coarse_sun import CoarseSunTable, read_coarse_sun
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Z_AXIS, angle_between, norm
from fsw.missions.wmap.state import State
from fsw.modes.names import SUN_ACQUISITION
from fsw.modes.sun_acquisition import AcquisitionTable
from fsw.protection.responses import FdcTable
from fsw.services.tables import Tables
from fsw.services.trial import Symptom

# Safehold steers by the eyes, and must keep the Sun within 25 deg.
_EYES_WITHIN = 15 * DEGREE
# Multiples of `holding_deg` and `max_rate_deg_s`.
_SUN_LOST, _TOO_FAST = 3.0, 2.0
# A share of the `attitude_error` monitor's limit. By then a reversed loop has built up speed.
_STRAYING = 0.25
_UNAIDED_S = 60.0


def sun_is_lost(state: State) -> bool:
    angle = state.sun_angle()
    return angle is not None and bool(angle > state.tables[FdcTable].sun_angle_limit_deg * DEGREE)


def patch_symptoms(state: State) -> list[Symptom]:
    def acquiring() -> bool:
        return state.modes.current.name == SUN_ACQUISITION and state.rates.known

    def eyes_disagree(proven: Tables) -> float | None:
        """Normal modes hardly use the eyes, so wrong ones would pass their trial unnoticed."""
        fine, coarse = state.sensors.digital_sun, state.sensors.coarse_sun
        if coarse is None:
            seen = read_coarse_sun(proven.of(CoarseSunTable), state.services.devices.samples)
            return None if seen is None else math.inf
        sun_body = fine.sun_body if fine else state.attitude.sun_body
        return angle_between(sun_body, coarse.sun_body) / _EYES_WITHIN if sun_body else 0.0

    def trackers_rejected(proven: Tables) -> float | None:
        """With all of them mounted wrongly, none is there to vouch against another."""
        judged = state.attitude.updating and state.sensors.trackers
        return state.attitude.unaided_s / _UNAIDED_S if judged else None

    def straying(proven: Tables) -> float | None:
        mode, limit = state.mode, _STRAYING * proven[FdcTable].attitude_error_limit_deg * DEGREE
        if mode.needs_thrusters or not (mode.needs_attitude and state.pointing.active and limit):
            return None
        return float(norm(state.pointing.tracking.error) / limit)

    def sun_lost(proven: Tables) -> float | None:
        """The angle at which braking would stop it: theta + w^2 / 2a."""
        sun = state.sensors.coarse_sun or state.sensors.digital_sun
        if sun is None or not acquiring():
            return None
        table = proven.of(AcquisitionTable)
        braking_deg = (norm(state.rates.rate) / DEGREE) ** 2 / (2 * table.braking_deg_s2)
        angle_deg = angle_between(Z_AXIS, sun.sun_body) / DEGREE
        return (angle_deg + braking_deg) / (_SUN_LOST * table.holding_deg)

    def too_fast(proven: Tables) -> float | None:
        limit = _TOO_FAST * proven.of(AcquisitionTable).max_rate_deg_s * DEGREE
        return norm(state.rates.rate) / limit if acquiring() else None

    def momentum_grew(proven: Tables) -> float | None:
        """Sun Acquisition would fire thrusters at it."""
        limit = proven.of(AcquisitionTable).max_momentum_nms
        return norm(state.rates.momentum_body) / limit if acquiring() and limit else None

    return [
        Symptom("the coarse eyes disagree with the other sensors", eyes_disagree),
        Symptom("the filter rejects every tracker", trackers_rejected),
        Symptom("the attitude is straying from its plan", straying),
        Symptom("Sun Acquisition is losing the Sun", sun_lost),
        Symptom("Sun Acquisition is turning too fast", too_fast),
        Symptom("the momentum has grown with no thrust", momentum_grew),
    ]
