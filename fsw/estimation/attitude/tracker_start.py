"""Choosing the tracker that the filter starts from."""

import math

from fsw.estimation.rates.body_rate import Rates
from fsw.estimation.sensors import Sensors
from fsw.estimation.tables import FilterTable
from fsw.maths.quaternions import Quaternion, compose, rotation_between, transform
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector, angle_between, norm


def best_tracker(
    table: FilterTable, sensors: Sensors, rates: Rates, estimated_sun: Vector | None
) -> tuple[str, Quaternion] | None:
    """The tracker that another sensor bears out best, and its attitude brought up to now.

    None is taken if the eyes side with the estimate that it would replace.
    """
    attitudes = {
        name: compose(rates.turn_since(each.age_s), each.q_body_from_gci)
        for name, each in sensors.trackers.items()
    }
    gaps = {}
    for name, attitude in attitudes.items():
        apart = [norm(rotation_between(attitude, q)) for n, q in attitudes.items() if n != name]
        from_tracker = min(apart, default=math.inf) / (table.agreement_deg * DEGREE)
        # A wild attitude can match the Sun, but not another tracker or its own past.
        if from_tracker <= 1 or name in rates.optical:
            gaps[name] = min(from_tracker, _from_sun(table, sensors, rates, attitude))
    best = min(gaps, key=lambda name: gaps[name], default="")
    if not best or gaps[best] > 1:
        return None
    coarse, sun_body = sensors.coarse_sun, transform(attitudes[best], sensors.ephemeris.sun_gci)
    if len(attitudes) == 1 and coarse and estimated_sun and coarse.prefers(estimated_sun, sun_body):
        return None
    return best, attitudes[best]


def _from_sun(table: FilterTable, sensors: Sensors, rates: Rates, attitude: Quaternion) -> float:
    """An attitude's distance from the best Sun sensor, as a share of the limit."""
    sun_body = transform(attitude, sensors.ephemeris.sun_gci)
    if dss := sensors.digital_sun:
        sun_now = transform(rates.turn_since(dss.age_s), dss.sun_body)
        return angle_between(sun_now, sun_body) / (table.agreement_deg * DEGREE)
    if coarse := sensors.coarse_sun:
        limit = table.coarse_agreement_deg * DEGREE + coarse.uncertainty
        return angle_between(coarse.sun_body, sun_body) / limit
    # In the dark a lone tracker has no witness, and two that differ have no judge.
    return 0.0 if len(sensors.trackers) == 1 else math.inf
