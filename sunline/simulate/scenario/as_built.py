"""The ordinary ways in which built hardware differs from its tables, as changes to a truth.

Each row departs from the values of the spacecraft flown, so one set of rows serves them all.
"""

import math
import zlib
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from sim_bridge.environment.low_orbit import FULL
from sim_bridge.maths import ZERO, compose, direction, rotate, vec
from sim_bridge.parameters import WORST_TIME_TAG_S
from sunline.simulate.scenario.dice import Dice, MildDice
from sunline.simulate.scenario.truth_from_tables import Sections
from tlm_cmd.fields import FieldError, unknown_name

ALL, BENDING = "all", "bending"

_RPM = math.pi / 30
_WILD_SHARE = 1 / 200

Row = Callable[[Sections, Dice], Sections]


def _times(values: Any, factors: Sequence[float]) -> Any:
    return np.multiply(values, factors).tolist()


def _plus(values: Any, changes: Any) -> Any:
    return np.add(values, changes).tolist()


def device_count(truth: Sections, section: str) -> int:
    """Of its devices, channels or coils. It is 0 if the spacecraft has none."""
    if section not in truth:
        return 0
    values = truth[section]
    match section:
        case "gyros":
            return sum(map(len, values["units"]))
        case "dss":
            return int(bool(values["q_head_from_body"]))
    lists = ("axes", "coil_axes", "directions", "normals", "q_tracker_from_body")
    return next((len(values[key]) for key in lists if key in values), 1)


def _fitted(truth: Sections, *sections: str) -> list[str]:
    return [section for section in sections if device_count(truth, section)]


def _scaled(section: str, key: str, error: float) -> Row:
    def row(truth: Sections, dice: Dice) -> Sections:
        return {
            name: {key: _times(truth[name][key], dice.around(1, error, device_count(truth, name)))}
            for name in _fitted(truth, section)
        }

    return row


def _wheel_friction(truth: Sections, dice: Dice) -> Sections:
    if not _fitted(truth, "wheels"):
        return {}
    wheels, count = truth["wheels"], device_count(truth, "wheels")
    scales = _times(wheels["friction_scale"], dice.between(0.3, 4, 1, count))
    stiction = _times(scales, dice.between(0, wheels["coulomb_friction_nm"], 0, count))
    stiction = _plus(wheels["stiction_nm"], stiction)
    return {"wheels": {"friction_scale": scales, "stiction_nm": stiction}}


def _tachometers(truth: Sections, dice: Dice) -> Sections:
    if not _fitted(truth, "wheels"):
        return {}
    wheels = truth["wheels"]
    if dice.toss():
        return {"wheels": {"tach_count_rad_s": max(wheels["tach_count_rad_s"], _RPM)}}
    return {"wheels": {"tach_noise_rad_s": wheels["tach_noise_rad_s"] * dice.up_to(5, exact=1)}}


def _delay(truth: Sections, dice: Dice) -> Sections:
    key = "command_delay_cycles"
    return {
        name: {key: max(truth[name][key], dice.up_to(1))}
        for name in _fitted(truth, "wheels", "thrusters", "torquers")
    }


def _gyro_bias(truth: Sections, dice: Dice) -> Sections:
    key = "bias_deg_h"
    return {
        name: {key: _plus(truth[name][key], dice.around(0, 20, device_count(truth, name)))}
        for name in _fitted(truth, "gyros")
    }


def _time_tags(truth: Sections, dice: Dice) -> Sections:
    key, changes = "time_tag_error_s", {}
    for name in _fitted(truth, "trackers", "dss"):
        errors = _plus(truth[name][key], dice.around(0, 0.005, device_count(truth, name)))
        errors = np.clip(errors, -WORST_TIME_TAG_S, WORST_TIME_TAG_S).tolist()
        changes[name] = {key: errors[0] if name == "dss" else errors}
    return changes


def _mounting(truth: Sections, dice: Dice) -> Sections:
    def turned(value: Any) -> Any:
        if not isinstance(value[0], float):
            return [turned(each) for each in value]
        if len(value) == 3:
            return list(rotate(dice.turn(0.05, across=vec(value)), vec(value)))
        return list(compose(tuple(value), dice.turn(0.05)))

    keys = {"trackers": "q_tracker_from_body", "dss": "q_head_from_body", "css": "normals"}
    return {name: {keys[name]: turned(truth[name][keys[name]])} for name in _fitted(truth, *keys)}


def _aberration(truth: Sections, dice: Dice) -> Sections:
    return {name: {"aberration": True} for name in _fitted(truth, "trackers", "dss")}


def _outliers(truth: Sections, dice: Dice) -> Sections:
    return {
        name: {"wild_share": max(truth[name]["wild_share"], dice.reach * _WILD_SHARE)}
        for name in _fitted(truth, "trackers", "dss", "css")
    }


def _magnetometer(truth: Sections, dice: Dice) -> Sections:
    if not _fitted(truth, "tam"):
        return {}
    tam, mounting = truth["tam"], dice.turn(0.2)
    bars, given = device_count(truth, "torquers"), tam["torquer_coupling_nt_a_m2"]
    coupling = np.array([*given, *[ZERO] * (bars - len(given))]).reshape(-1, 3)
    if bars:
        strongest = np.max(truth["torquers"]["max_dipole_a_m2"])
        coupling[:bars] += np.reshape(dice.around(0, float(500 / strongest), 3 * bars), (bars, 3))
    return {
        "tam": {
            "offset_nt": _plus(tam["offset_nt"], dice.around(0, 500, 3)),
            "coil_axes": [list(rotate(mounting, vec(axis))) for axis in tam["coil_axes"]],
            "wild_share": max(tam["wild_share"], dice.reach * _WILD_SHARE),
            "torquer_coupling_nt_a_m2": coupling.tolist(),
        }
    }


def _inertia(truth: Sections, dice: Dice) -> Sections:
    """A product of inertia changes by a share of the geometric mean of its two moments."""
    inertia = np.array(truth["body"]["inertia_kg_m2"])
    (x, y, z), (xy, xz, yz) = dice.around(0, 0.05, 3), dice.around(0, 0.02, 3)
    shares = np.array([[x, xy, xz], [xy, y, yz], [xz, yz, z]])
    change = shares * np.sqrt(np.outer(inertia.diagonal(), inertia.diagonal()))
    return {"body": {"inertia_kg_m2": _plus(inertia, change)}}


def _bending(truth: Sections, dice: Dice) -> Sections:
    (frequency_hz,) = dice.between(0.3, 1, math.inf, 1)
    mode = {"frequency_hz": frequency_hz, "inertia_share": 0.1, "damping": 0.001}
    return {"body": {BENDING: mode}}


def _in_full_orbit(row: Row) -> Row:
    """A simple environment keeps the rows, and so the results, that it was released with."""
    return lambda truth, dice: (
        row(truth, dice) if truth.get("environment", {}).get("detail") == FULL else {}
    )


def _environment(change: Callable[[dict[str, Any], Dice], dict[str, Any]]) -> Row:
    return _in_full_orbit(lambda truth, dice: {"environment": change(truth["environment"], dice)})


def _field(environment: dict[str, Any], dice: Dice) -> dict[str, Any]:
    return {"field_error_nt": max(environment["field_error_nt"], dice.reach * 150)}


def _ephemeris(environment: dict[str, Any], dice: Dice) -> dict[str, Any]:
    error_km = dice.around(0, 2, 1) + dice.around(0, 0.5, 1)
    return {"ephemeris_error_km": _plus(environment["ephemeris_error_km"], error_km)}


def _albedo(environment: dict[str, Any], dice: Dice) -> dict[str, Any]:
    return {
        "albedo": min(environment["albedo"] * dice.around(1, 0.3, 1)[0], 1.0),
        "albedo_variation": max(environment["albedo_variation"], dice.up_to(0.3)),
    }


def _air(environment: dict[str, Any], dice: Dice) -> dict[str, Any]:
    (decades,) = dice.between(math.log10(0.3), math.log10(5), 0, 1)
    return {"density_scale": min(environment["density_scale"] * 10**decades, 1000.0)}


def _residual_dipole(environment: dict[str, Any], dice: Dice) -> dict[str, Any]:
    """It keeps its size, and may point any way."""
    dipole = vec(environment["residual_dipole_a_m2"])
    if any(dipole):
        angle_deg = math.degrees(math.acos(dice.random.uniform(-1, 1)))
        dipole = rotate(dice.turn(angle_deg, across=dipole), dipole)
    return {"residual_dipole_a_m2": list(dipole)}


def _in_a_lab(row: Row) -> Row:
    return lambda truth, dice: row(truth, dice) if "lab" in truth else {}


def _tipped(axes: Iterable[Sequence[float]], angle_deg: float, dice: Dice) -> list[list[float]]:
    return [list(rotate(dice.turn(angle_deg, across=vec(axis)), vec(axis))) for axis in axes]


def _accelerometer(truth: Sections, dice: Dice) -> Sections:
    """A MEMS one, whose offsets have been measured and have drifted since."""
    if "acc" not in truth:
        return {}
    acc = truth["acc"]
    return {
        "acc": {
            "offset_m_s2": _plus(acc["offset_m_s2"], dice.around(0, 0.02, 3)),
            "scale": _times(acc["scale"], dice.around(1, 0.01, 3)),
            "axes": _tipped(acc["axes"], 0.1, dice),
            "delay_s": max(acc["delay_s"], dice.up_to(0.025)),
        }
    }


def _mems_gyro(truth: Sections, dice: Dice) -> Sections:
    """Its bias is new at each power-on."""
    if not _fitted(truth, "gyros"):
        return {}
    drift = _plus(truth["gyros"]["drift_deg_h"], dice.around(0, 1800, 3))
    units = [_tipped(axes, 0.2, dice) for axes in truth["gyros"]["units"]]
    return {"gyros": {"drift_deg_h": drift, "units": units}}


def _room(truth: Sections, dice: Dice) -> Sections:
    """North is where the field points, so only its two strengths can differ."""
    up, field = np.array(direction(truth["lab"]["gravity_m_s2"])), truth["lab"]["field_nt"]
    vertical, (level_scale, vertical_scale) = up * (up @ field), dice.around(1, 0.2, 2)
    field = level_scale * (field - vertical) + vertical_scale * vertical
    return {"lab": {"field_nt": field.tolist()}}


def _balance(truth: Sections, dice: Dice) -> Sections:
    centre = truth["body"]["mass_centre_m"]
    shift = dice.around(0, 0.05 * math.hypot(*centre), 3)
    return {"body": {"mass_centre_m": _plus(_times(centre, dice.around(1, 0.3, 1)), shift)}}


def _bearing(truth: Sections, dice: Dice) -> Sections:
    (drag,), (turbine,) = dice.between(0.3, 3, 1, 1), dice.between(-2, 2, 1, 1)
    lab = truth["lab"]
    return {
        "lab": {"drag_nm_s": drag * lab["drag_nm_s"], "turbine_nm": turbine * lab["turbine_nm"]}
    }


def _tam_scale(truth: Sections, dice: Dice) -> Sections:
    row = _scaled("tam", "scale", 0.005)
    return row(truth, dice) if "lab" in truth else _in_full_orbit(row)(truth, dice)


ROWS: dict[str, Row] = {
    "wheel_friction": _wheel_friction,
    "wheel_torque": _scaled("wheels", "torque_scale", 0.1),
    "tachometers": _tachometers,
    "thrust": _scaled("thrusters", "force_scale", 0.15),
    "delay": _delay,
    "gyro_scale": _scaled("gyros", "scale", 0.005),
    "gyro_bias": _gyro_bias,
    "time_tags": _time_tags,
    "mounting": _mounting,
    "aberration": _aberration,
    "outliers": _outliers,
    "eye_gains": _scaled("css", "gains", 0.05),
    "magnetometer": _magnetometer,
    "tam_scale": _tam_scale,
    "dipole_scale": _in_full_orbit(_scaled("torquers", "dipole_scale", 0.1)),
    "field": _environment(_field),
    "ephemeris": _environment(_ephemeris),
    "albedo": _environment(_albedo),
    "air": _environment(_air),
    "residual_dipole": _environment(_residual_dipole),
    "accelerometer": _accelerometer,
    "mems_gyro": _in_a_lab(_mems_gyro),
    "room": _in_a_lab(_room),
    "balance": _in_a_lab(_balance),
    "bearing": _in_a_lab(_bearing),
    "inertia": _inertia,
    BENDING: _bending,
}


def check_rows(rows: Iterable[str]) -> None:
    for row in rows:
        if row != ALL and row not in ROWS:
            raise FieldError(unknown_name("row", row, [ALL, *ROWS]))


def departures(truth: Sections, rows: Sequence[str], dice_for: Callable[[str], Dice]) -> Sections:
    """The values that these rows change in a whole truth. Each row has dice of its own.

    `all` is every row that the spacecraft has the parts for, but bending: not every body bends.
    """
    check_rows(rows)
    changes: Sections = {}
    for name, row in ROWS.items():
        if name in rows or (ALL in rows and name != BENDING):
            changed = row(truth, dice_for(name))
            if not changed and name in rows:
                raise FieldError(f"this spacecraft has no part for the row {name}")
            for section, values in changed.items():
                changes.setdefault(section, {}).update(values)
    return changes


def mild_departures(truth: Sections) -> Sections:
    """The same for any seed or date."""
    return departures(
        truth, [ALL], lambda row: MildDice(np.random.default_rng(zlib.crc32(row.encode())))
    )
