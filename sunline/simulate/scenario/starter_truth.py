"""The truth file of a new format 2 folder: noise, and what differs from the tables."""

import json
from typing import Any

from sunline.describe.spacecraft import Spacecraft
from sunline.describe.text import merged, read_text
from sunline.simulate.scenario.as_built import device_count
from sunline.simulate.scenario.truth import FOLDER_TRUTH, as_sections, checked, craft_truth
from sunline.simulate.scenario.truth_from_tables import (
    FROM_TABLE,
    assumed_noise,
    follows_tables,
    truth_of_tables,
)

_HEADER = """\
# The simulated spacecraft, which the flight software never sees. Its devices, their mountings and
# scales, and its inertia are those of tables/. Give here the noise, and whatever else differs.
# docs/truth.md lists every key.
"""

# By key, or by section and key.
_MEANINGS = {
    "solar": "sunlight on a flat shield",
    "environment": "in orbit",
    "wheels": "rwa1 and so on",
    "thrusters": "rem1 and so on",
    "gyros": "tara1 and so on",
    "trackers": "ast1 and so on",
    "tam": "the magnetometer",
    "dss": "the digital Sun sensor",
    "css": "css1 and so on, the coarse eyes",
    "body.inertia_kg_m2": "a little off the table's, as a real one is",
    "solar.force_n": "with the Sun on +z",
    "solar.centre_m": "where it acts, from the mass centre",
    "pinwheel_nms_day": "the momentum that it adds about +z",
    "detail": 'or "full", with a penumbra and a Lambertian Earth',
    "drag_n": "the same all round the orbit",
    "drag_centre_m": "where it acts, from the mass centre",
    "max_momentum_nms": "at its top speed",
    "tach_noise_rad_s": "each noise is one sigma",
    "drift_deg_h": "in the body frame",
    "noise_arcsec_sqrt_s": "angle random walk; 60 is 1 deg in the root of an hour",
    "drift_walk_arcsec_s_sqrt_s": "rate random walk",
    "trackers.noise_arcsec": "across the boresight",
    "delay_s": "the age of a sample",
    "sun_keep_out_deg": "blind with the Sun nearer than this",
    "max_rate_deg_s": "blind above this",
    "css.noise": "as a share of full Sun",
    "max_counts": "where a reading clips",
}


def starter_truth(model: Spacecraft) -> str:
    """Beside the model's tables, it flies the model's truth."""
    if model.folder and follows_tables(model) and (model.folder / FOLDER_TRUTH).is_file():
        return read_text(model.folder / FOLDER_TRUTH)
    typed, noise = craft_truth(model), assumed_noise(model)
    flown = as_sections(checked(typed, model.name))
    from_tables = merged(noise, truth_of_tables(model))
    if "environment" in flown:
        from_tables["environment"] = {}
    described = as_sections(checked(from_tables, model.name))
    lines = [_HEADER]
    for section, values in flown.items():
        keys = [
            key
            for key, value in values.items()
            if key in noise.get(section, {}) or value != described.get(section, {}).get(key)
        ]
        if keys and (section not in FROM_TABLE or device_count(flown, section)):
            lines.append(_commented(f"[{section}]", _MEANINGS.get(section)))
            for key in keys:
                meaning = _MEANINGS.get(f"{section}.{key}") or _MEANINGS.get(key)
                value = typed[section].get(key, values[key])
                lines.append(_commented(f"{key} = {_toml(value)}", meaning))
            lines.append("")
    return "\n".join(lines)


def _commented(line: str, meaning: str | None) -> str:
    return f"{line}  # {meaning}" if meaning else line


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value)
