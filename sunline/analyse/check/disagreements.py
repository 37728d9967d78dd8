"""Where the tables and the truth describe different spacecraft."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sunline.analyse.check.findings import Finding
from sunline.analyse.hardware import Hardware
from sunline.simulate.judging.truth import Array
from sunline.simulate.scenario.as_built import device_count
from sunline.simulate.scenario.truth_from_tables import Sections

# Built hardware is within the first of each pair. Nothing flies beyond the second.
_ANGLES_DEG, _RATIOS = (1.0, 45.0), (1.1, 5.0)
_NOISE_RATIO = 2.0

# Keys of the truth, by section.
_DIRECTIONS = {
    "wheels": "axes",
    "torquers": "axes",
    "thrusters": "directions",
    "gyros": "units",
    "trackers": "q_tracker_from_body",
    "dss": "q_head_from_body",
    "css": "normals",
    "tam": "coil_axes",
    "acc": "axes",
}
_SIZES = {
    "body": ("mass_kg",),
    "wheels": ("inertia_kg_m2", "max_momentum_nms", "max_torque_nm"),
    "torquers": ("max_dipole_a_m2",),
    "thrusters": ("force_n", "pulse_s"),
    "gyros": ("count_arcsec", "saturation_deg_s"),
    "dss": ("count_arcsec", "count_deg"),
    "css": ("full_sun_counts",),
    "tam": ("count_nt",),
}
# A wrong count scales every reading. A wrong limit only matters when it is reached.
_SCALING = ("count_arcsec", "count_deg", "count_nt")
_NOISES = {
    "gyro_noise_arcsec_sqrt_s": ("gyros", "noise_arcsec_sqrt_s"),
    "bias_walk_arcsec_s_sqrt_s": ("gyros", "drift_walk_arcsec_s_sqrt_s"),
    "tracker_noise_arcsec": ("trackers", "noise_arcsec"),
    "boresight_noise_arcsec": ("trackers", "boresight_noise_arcsec"),
}


def disagreements(hardware: Hardware, truth: Sections) -> list[Finding]:
    found = list(_inertia(hardware.inertia, np.array(truth["body"]["inertia_kg_m2"])))
    for section, believed in hardware.described.items():
        counts = device_count(hardware.described, section), device_count(truth, section)
        if counts[0] != counts[1]:
            text = f"{section}: the tables have {counts[0]}, and the truth has {counts[1]}"
            found.append(Finding(text, fatal=not counts[1]))
        elif counts[0]:
            found += _directions(section, believed, truth[section])
            found += _sizes(section, believed, truth[section])
    return [*found, *_conventions(hardware, truth), *_unknown_to_tables(hardware, truth)]


def _inertia(believed: Array, true: Array) -> Iterator[Finding]:
    ratios = np.linalg.eigvals(np.linalg.solve(believed, true)).real
    worst = max(ratios, key=lambda ratio: abs(np.log(ratio)))
    if max(worst, 1 / worst) > _RATIOS[0]:
        yield Finding(f"mass.inertia_kg_m2: about one axis the truth has {worst:.3g} times this")


def _directions(section: str, believed: dict[str, Any], true: dict[str, Any]) -> Iterator[Finding]:
    key = _DIRECTIONS.get(section, "")
    if key not in believed or key not in true:
        return
    is_attitude = key.startswith("q_")
    ours, theirs = (
        np.vstack(each[key]) if key == "units" else np.reshape(each[key], (-1, 3 + is_attitude))
        for each in (believed, true)
    )
    for number, (a, b) in enumerate(zip(ours, theirs, strict=False), start=1):
        cosine = np.clip(a @ b / np.linalg.norm(a) / np.linalg.norm(b), -1, 1)
        angle_deg = np.degrees(2 * np.arccos(abs(cosine)) if is_attitude else np.arccos(cosine))
        if angle_deg > _ANGLES_DEG[0]:
            text = f"{section}: number {number} is {angle_deg:.1f} deg from where the truth has it"
            yield Finding(text, fatal=bool(angle_deg > _ANGLES_DEG[1]))


def _sizes(section: str, believed: dict[str, Any], true: dict[str, Any]) -> Iterator[Finding]:
    for key in _SIZES.get(section, ()):
        if key in believed and key in true:
            ratios = np.ravel(np.divide(true[key], believed[key]))
            ratio = ratios[np.abs(np.log(ratios)).argmax()]
            if (apart := max(ratio, 1 / ratio)) > _RATIOS[0]:
                text = f"{section}.{key}: the truth has {ratio:.3g} times what the tables give"
                yield Finding(text, fatal=key in _SCALING and bool(apart > _RATIOS[1]))


def _conventions(hardware: Hardware, truth: Sections) -> Iterator[Finding]:
    true = truth.get("trackers", {}).get("conventions", [])
    for index in range(min(len(hardware.tracker_mounts), device_count(truth, "trackers"))):
        ours, theirs = hardware.tracker_convention(index), "".join(true[index : index + 1])
        if ours != (theirs := theirs or "scalar_last"):
            text = f"trackers.conventions: ast{index + 1} is {theirs} in the truth, not {ours}"
            yield Finding(text, fatal=True)


def _unknown_to_tables(hardware: Hardware, truth: Sections) -> Iterator[Finding]:
    for key, (section, true_key) in _NOISES.items():
        expected, true = hardware.value("filter", key), truth.get(section, {}).get(true_key, 0.0)
        if hardware.has(section) and expected is not None and true > _NOISE_RATIO * expected:
            yield Finding(f"filter.{key} is {expected:g}, and the truth has {true:g}")
    sigma = hardware.value("filter", "initial_bias_deg_h")
    if sigma and hardware.has("gyros") and "gyros" in truth:
        unknown = np.subtract(truth["gyros"]["drift_deg_h"], hardware.value("gyros", "bias_deg_h"))
        if (drift := np.abs(unknown).max()) > 3 * sigma:
            yield Finding(
                f"filter.initial_bias_deg_h is {sigma:g}, and the truth drifts {drift:g} deg/h"
                " from gyros.bias_deg_h"
            )
    wheels = truth.get("wheels", {})
    if hardware.has("wheels") and len(wheels.get("axes", ())) == len(hardware.wheel_axes):
        reads = np.multiply(hardware.value("wheels", "tach_scale"), wheels["tach_scale"] or 1.0)
        if (error := np.abs(reads - 1).max()) > 0.01:
            yield Finding(f"wheels.tach_scale leaves a tachometer {error:.1%} from the truth")
