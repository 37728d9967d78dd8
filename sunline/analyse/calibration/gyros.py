"""Each gyro channel's scale and bias, against the fitted rate."""

import numpy as np

from sunline.analyse.calibration.from_telemetry import BIAS_TOLERANCE_DEG_H
from sunline.analyse.calibration.least_squares import SIGMAS
from sunline.analyse.calibration.motion import Motion
from sunline.analyse.calibration.raw_log import RawLog, finite
from sunline.analyse.calibration.results import Result, figures, kept, patch_of
from sunline.analyse.hardware import ARCSEC

SCALE_TOLERANCE = 0.001


def gyro_results(raw: RawLog, motion: Motion) -> list[Result]:
    hardware, sound = raw.hardware, finite(raw.gyro_rates)
    axes, unknowns = hardware.gyro_axes, len(motion.fit.values)
    rates = np.column_stack([motion.rates, np.ones(len(sound))])[sound]
    solution = np.linalg.lstsq(rates, raw.gyro_rates[sound])[0]
    senses, offsets = solution[:3], solution[3]
    # Channels that share an axis are told apart only by a motion far above their noise.
    noise = np.std(raw.gyro_rates[sound] - rates @ solution, axis=0)
    noise_share = noise / (np.std(rates[:, :3] @ axes.T, axis=0) + 1e-30)
    apart = noise_share * (noise_share + SIGMAS / np.sqrt(len(rates)))
    scales, counts = (
        np.linalg.norm(senses, axis=0),
        np.array(hardware.value("gyros", "count_arcsec"))[hardware.gyro_rows],
    )
    along = np.pad([np.outer(axis, axis).ravel() for axis in axes], ((0, 0), (0, unknowns - 9)))
    names = map(hardware.gyro_channel_name, range(len(axes)))
    bounds = counts * (motion.fit.bounds(along) + apart)
    found = figures(names, counts, counts / scales, bounds, SCALE_TOLERANCE * counts)
    in_order = hardware.in_gyro_table_order(np.array(kept(found))).tolist()

    # The table's bias is taken off after the counts, so it goes with those that are kept.
    bias = np.linalg.pinv(axes) @ (offsets * np.array(kept(found)) / counts) / ARCSEC
    # No record can fix a bias more closely than it wanders meanwhile.
    wander = hardware.value("filter", "bias_walk_arcsec_s_sqrt_s", 0.0) * np.sqrt(raw.duration_s)
    tolerance = max(BIAS_TOLERANCE_DEG_H, np.abs(bias).max() / 10, wander)
    old, bounds = hardware.value("gyros", "bias_deg_h"), motion.fit.bounds()[9:12] / ARCSEC
    drift = figures("xyz", old, bias, bounds, tolerance)
    advice = "Record wider turns about each axis, with a tracker or the field in view"
    return [
        Result(
            "gyro scales",
            "arcsec a count",
            found,
            patch_of(found, "gyros", "count_arcsec", in_order),
            advice=advice,
        ),
        Result(
            "gyro bias",
            "deg/h",
            drift,
            patch_of(drift, "gyros", "bias_deg_h", kept(drift)),
            advice="Record more time, with a tracker or the field in view",
        ),
    ]
