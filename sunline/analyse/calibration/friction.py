"""Each wheel's friction, from its commands and its tachometer.

    I (w - w_0) = integral(k u - coulomb sign(w) - viscous w) dt - delay u

The motor's torque scale k and the commands' delay are fitted too. A wheel near rest is left out.
"""

import numpy as np

from hal.records import device_names
from sunline.analyse.calibration.least_squares import Fit, Stretch, fitted_at_own_noise
from sunline.analyse.calibration.raw_log import RawLog, finite
from sunline.analyse.calibration.results import Figure, Result, figures
from sunline.describe.table_files import Patches

TOLERANCE = 0.2

_STRETCHES = 40
# Shares of the top speed, and of the torque limit.
_AT_REST, _NEGLIGIBLE = 0.005, 2e-4
_KINDS = (
    ("coulomb_friction_nm", "Coulomb friction", "Nm"),
    ("viscous_friction_nm_s", "viscous friction", "Nm s"),
)


def friction_results(raw: RawLog) -> list[Result]:
    """The table has one value for all the wheels, which is given their mean."""
    hardware, table = raw.hardware, raw.hardware.tables["wheels"]
    names = device_names("rwa", len(hardware.wheel_axes))
    top_speed = table.max_momentum_nms / table.inertia_kg_m2
    fits = [_fitted(raw, wheel, top_speed) for wheel in range(len(names))]
    advice = "Record each wheel at several speeds, and changing between them"
    results = []
    for place, ((key, what, unit), per) in enumerate(zip(_KINDS, (1.0, top_speed), strict=True)):
        values = np.maximum([fit.values[place] for fit in fits], 0.0)
        bounds = [fit.bounds()[place] for fit in fits]
        tolerances = np.maximum(TOLERANCE * values, _NEGLIGIBLE * hardware.torque_limit_nm / per)
        found = figures(names, getattr(table, key), values, bounds, tolerances)
        note = "The table takes their mean" * (len(names) > 1)
        results.append(Result(what, unit, found, _mean_patch(found, key), note, advice))
    return results


def _mean_patch(found: list[Figure], key: str) -> Patches:
    known = [figure.kept for figure in found if figure.is_patched]
    return {"wheels": {key: float(f"{np.mean(known):.3g}")}} if known else {}


def _fitted(raw: RawLog, wheel: int, top_speed: float) -> Fit:
    hardware, speeds, torques = (
        raw.hardware,
        raw.wheel_speeds[:, wheel],
        raw.wheel_torques[:, wheel],
    )
    usable = finite(speeds, torques) & (np.abs(speeds) > _AT_REST * top_speed)
    usable &= np.sign(speeds) == np.roll(np.sign(speeds), 1)
    stretches = []
    for at in raw.stretches(usable, raw.duration_s / _STRETCHES):
        speed, torque, steps_s = speeds[at], torques[at], raw.steps_s[at]
        midway = np.r_[speed[0], (speed[1:] + speed[:-1]) / 2]
        sums = np.cumsum(
            np.column_stack([-np.sign(speed), -midway, torque]) * steps_s[:, None], axis=0
        )
        residual = speed * hardware.value("wheels", "inertia_kg_m2") - sums[:, 2]
        stretches.append(
            Stretch(residual, np.column_stack([sums, torque]), np.ones((len(speed), 1)))
        )
    limit = hardware.torque_limit_nm
    sigmas = np.array([limit, limit / top_speed, 0.5, 2 * hardware.period_s])
    return fitted_at_own_noise(stretches, np.diag(sigmas**-2.0))
