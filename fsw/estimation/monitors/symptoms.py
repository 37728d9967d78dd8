"""What a wrong table does to the estimator that no monitor sees, or sees late."""

import math

from fsw.devices.coarse_sun.fit import CoarseSunTable
from fsw.devices.coarse_sun.sensor import CoarseSunSensor
from fsw.estimation.estimator import KalmanEstimator
from fsw.maths.units import DEGREE
from fsw.maths.vectors import angle_between
from fsw.services.tables import Tables
from fsw.services.trial import Symptom

# Safehold steers by the eyes, and must keep the Sun within 25 deg.
_EYES_WITHIN = 15 * DEGREE
_UNAIDED_S = 60.0


def patch_symptoms(estimator: KalmanEstimator) -> list[Symptom]:
    def eyes_disagree(proven: Tables) -> float | None:
        """Normal modes hardly use the eyes, so wrong ones would pass their trial unnoticed."""
        fine, coarse = estimator.sensors.digital_sun, estimator.sensors.coarse_sun
        if coarse is None:
            table, samples = proven.of(CoarseSunTable), estimator.services.devices.samples
            if table is estimator.tables[CoarseSunTable] and table.albedo:
                return None
            seen = CoarseSunSensor().read(table, samples)
            return None if seen is None or (table.albedo and not seen.certain_sun) else math.inf
        sun_body = fine.sun_body if fine else estimator.attitude.sun_body
        within = _EYES_WITHIN + (coarse.uncertainty if coarse.earthshine else 0.0)
        return angle_between(sun_body, coarse.sun_body) / within if sun_body else 0.0

    def trackers_rejected(proven: Tables) -> float | None:
        """With all of them mounted wrongly, none is there to vouch against another."""
        judged = estimator.attitude.updating and estimator.sensors.trackers
        return estimator.attitude.rejecting_s / _UNAIDED_S if judged else None

    return [
        Symptom("the coarse eyes disagree with the other sensors", eyes_disagree),
        Symptom("the filter rejects every tracker", trackers_rejected),
    ]
