"""Every fit that a spacecraft's devices allow, from its `raw` packets."""

import numpy as np

from sunline.analyse.calibration.friction import friction_results
from sunline.analyse.calibration.from_telemetry import UndeterminedError
from sunline.analyse.calibration.gyros import gyro_results
from sunline.analyse.calibration.inertia import Trust, inertia_results
from sunline.analyse.calibration.laboratory import as_a_bench_shows
from sunline.analyse.calibration.least_squares import Fit
from sunline.analyse.calibration.magnetometer import (
    fitted_by_strength,
    magnetometer_of,
    magnetometer_results,
)
from sunline.analyse.calibration.motion import Motion
from sunline.analyse.calibration.noise import noise_result
from sunline.analyse.calibration.raw_log import LEAST_CYCLES, RawLog, finite
from sunline.analyse.calibration.results import Result
from sunline.analyse.calibration.vector_sensor import VectorSensor
from sunline.analyse.hardware import Hardware
from sunline.describe.table_files import Patches
from tlm_cmd.fields import FieldError


def calibrated(raw: RawLog, trust: Trust = Trust.WHEELS) -> list[Result]:
    hardware, tam = raw.hardware, magnetometer_of(raw)
    if not raw.is_every_cycle:
        raise UndeterminedError(
            f"the raw packet must come in every cycle: set telemetry.raw_period_s to "
            f"{hardware.period_s:g}"
        )
    results: list[Result] = []
    motion = None
    if hardware.has_body_rate and finite(raw.gyro_rates).sum() >= LEAST_CYCLES:
        sensors = {"tam": tam, "acc": _accelerometer(raw)}
        motion = Motion(raw, {name: sensor for name, sensor in sensors.items() if sensor})
        results += inertia_results(raw, motion, trust) + gyro_results(raw, motion)
        if tam:
            at = motion.places["tam"]
            fit = Fit(motion.fit.values[at], motion.fit.covariance[at, at])
            results += magnetometer_results(raw, tam, fit, motion.vectors("tam"))
    else:
        advice = "Record with every gyro in use, and none clipped" * hardware.has_body_rate
        note = "They need gyros on all three axes"
        results.append(Result("inertia and gyro scales", note=note, advice=advice))
        if tam:
            unknown = np.zeros((len(raw.time_s), 3))
            results += magnetometer_results(raw, tam, fitted_by_strength(raw, tam), unknown)
    if hardware.has("tam") and not tam:
        advice = "Record with it in use, and with the ephemeris loaded"
        results.append(Result("magnetometer's errors", advice=advice))
    if hardware.has("wheels"):
        results += friction_results(raw)
    results.append(noise_result(raw, tam.cleared(slice(None)) if tam else raw.coils_nt))
    results = [_if_accepted(hardware, result) for result in results]
    return as_a_bench_shows(results, raw, motion) if motion and hardware.in_a_lab else results


def whole_patch(results: list[Result]) -> Patches:
    patches: Patches = {}
    for result in results:
        for table, values in result.patch.items():
            patches.setdefault(table, {}).update(values)
    return patches


def _accelerometer(raw: RawLog) -> VectorSensor | None:
    """Only a laboratory has a gravity for it to sense."""
    hardware = raw.hardware
    if not (hardware.in_a_lab and raw.force.size and finite(raw.force).sum() >= LEAST_CYCLES):
        return None
    offsets = np.array(hardware.value("acc", "offset_m_s2"))
    return VectorSensor(raw.force, hardware.acc_axes, offsets, raw.dipoles[:, :0], None)


def _if_accepted(hardware: Hardware, result: Result) -> Result:
    """A value that its table would refuse shows that something else is wrong."""
    try:
        for table, values in result.patch.items():
            hardware.tables[table].replace(values)
    except FieldError as error:
        advice = f"Its table refuses what was found ({error}). Run `sunline polarity` first"
        return Result(result.what, advice=advice)
    return result
