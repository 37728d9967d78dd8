"""The truth that a spacecraft's flight tables describe, which its truth file is laid over."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from fsw.axes import AxesTable
from sim_bridge.maths import Vec, direction
from sunline.describe.spacecraft import Spacecraft

# Values by section and key, as in a truth file.
Sections = dict[str, dict[str, Any]]

_BODY_AXES = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]
# The layout with no `normals` has these five eyes.
_FIVE_EYES = [[1.0, 0, 0], [-1.0, 0, 0], [0, 0, 1.0], [0, 0, -1.0], [0, -1.0, 0]]
# A gyro clips a little above the rate at which its table expects it to.
_SATURATION_MARGIN = 1.01


def follows_tables(spacecraft: Spacecraft) -> bool:
    """Otherwise its truth is laid over its family's."""
    return spacecraft.format >= 2


def tables_by_name(spacecraft: Spacecraft) -> dict[str, Any]:
    return {table.table_name: table for table in spacecraft.tables.values()}


def body_axes(spacecraft: Spacecraft) -> tuple[Vec, Vec]:
    """Which way the arrays face, and the payload looks."""
    axes = spacecraft.tables.of(AxesTable)
    return direction(axes.sun_axis), direction(axes.payload_axis)


def _one_if_alike(values: float | Sequence[float]) -> float | list[float]:
    if not isinstance(values, Sequence):
        return values
    return values[0] if len(set(values)) == 1 else list(values)


def _same(table: Any, *keys: str) -> dict[str, Any]:
    return {key: getattr(table, key) for key in keys}


def _wheels(table: Any, tables: dict[str, Any]) -> dict[str, Any]:
    """The layout with no `axes` is that of one momentum wheel on +y, which starts at its bias."""
    lone_wheel = {"axes": [_BODY_AXES[1]], "bias_nms": table.bias_momentum_nms}
    exact = all(scale == 1 for scale in table.tach_scale)
    return {
        **(_same(table, "axes") if "axes" in table.fields else lone_wheel),
        **_same(table, "inertia_kg_m2", "max_momentum_nms"),
        **_same(table, "coulomb_friction_nm", "viscous_friction_nm_s"),
        "max_torque_nm": table.motor_torque_nm,
        "tach_scale": [] if exact else [1 / scale for scale in table.tach_scale],
        "tach_count_rad_s": 1e-5 * table.max_momentum_nms / table.inertia_kg_m2,
    }


def _thrusters(table: Any, tables: dict[str, Any]) -> dict[str, Any]:
    keys = ("positions_m", "directions", "force_n", "pulse_s", "specific_impulse_s")
    return _same(table, *keys) | {"fuel_kg": tables["mass"].mass_kg / 10}


def _as_wired(rows: Sequence[Sequence[float]], torquers: Any) -> list[list[float]]:
    """A row for each bar, negated for one that is reversed."""
    signs = torquers.signs if torquers else (1.0, 1.0, 1.0)
    return [[sign * each + 0.0 for each in row] for row, sign in zip(rows, signs, strict=True)]


def _torquers(table: Any, tables: dict[str, Any]) -> dict[str, Any]:
    return {
        "axes": _as_wired(_BODY_AXES, table),
        "max_dipole_a_m2": _one_if_alike(table.max_dipole_a_m2),
    }


def _gyros(table: Any, tables: dict[str, Any]) -> dict[str, Any]:
    channels = sorted(range(len(table.units)), key=lambda channel: table.units[channel])
    return {
        "units": [
            [table.axes[channel] for channel in channels if table.units[channel] == unit]
            for unit in sorted(set(table.units))
        ],
        "count_arcsec": _one_if_alike([table.count_arcsec[channel] for channel in channels]),
        "drift_deg_h": table.bias_deg_h,
        "saturation_deg_s": _SATURATION_MARGIN * table.saturation_deg_s,
    }


def _trackers(table: Any, tables: dict[str, Any]) -> dict[str, Any]:
    limits = {"delay_s": 0.0, "sun_keep_out_deg": 45.0, "max_rate_deg_s": 2.0}
    return _same(table, "q_tracker_from_body", "conventions") | limits


def _magnetometer(table: Any, tables: dict[str, Any]) -> dict[str, Any]:
    return {
        "coil_axes": table.coil_axes,
        "count_nt": _one_if_alike(table.count_nt),
        "coil_offset_nt": _one_if_alike(table.offset_nt),
        "torquer_coupling_nt_a_m2": _as_wired(
            getattr(table, "torquer_coupling_nt_a_m2", [[0.0] * 3] * 3), tables.get("torquers")
        ),
    }


def _digital_sun(table: Any, tables: dict[str, Any]) -> dict[str, Any]:
    if "count_deg" in table.fields:
        return _same(table, "q_head_from_body", "count_deg")
    limits = {"half_field_deg": 60.0, "delay_s": 0.0}
    return _same(table, "q_head_from_body", "count_arcsec") | limits


def _eyes(table: Any, tables: dict[str, Any]) -> dict[str, Any]:
    full_sun = _one_if_alike(table.full_sun_counts)
    return {
        "normals": getattr(table, "normals", _FIVE_EYES),
        "full_sun_counts": full_sun,
        "half_field_deg": 90.0,
        "max_counts": 2 * (max(full_sun) if isinstance(full_sun, list) else full_sun),
    }


def _accelerometer(table: Any, tables: dict[str, Any]) -> dict[str, Any]:
    return {"axes": table.axes, "offset_m_s2": list(table.offset_m_s2)}


def _laboratory(table: Any, tables: dict[str, Any]) -> dict[str, Any]:
    return _same(table, "gravity_m_s2", "field_nt") | _same(tables["platform"], "up_axis")


# By the name that a device's table and its section of the truth share.
FROM_TABLE: dict[str, Callable[[Any, dict[str, Any]], dict[str, Any]]] = {
    "wheels": _wheels,
    "thrusters": _thrusters,
    "torquers": _torquers,
    "gyros": _gyros,
    "trackers": _trackers,
    "tam": _magnetometer,
    "dss": _digital_sun,
    "css": _eyes,
    "acc": _accelerometer,
    "lab": _laboratory,
}


def truth_of_tables(spacecraft: Spacecraft) -> Sections:
    """All but the noise. What no table holds, such as a field of view, has a plain default."""
    tables = tables_by_name(spacecraft)
    devices = {
        name: read(tables[name], tables) for name, read in FROM_TABLE.items() if name in tables
    }
    return {"body": _same(tables["mass"], "mass_kg", "inertia_kg_m2"), **devices}


def assumed_noise(spacecraft: Spacecraft) -> Sections:
    """For a truth file that gives none: what table `filter` expects, or else one count a sample.

    A tracker has no counts, so with no such table its noise has to be given.
    """
    truth, tuning = truth_of_tables(spacecraft), tables_by_name(spacecraft).get("filter")

    def count(section: str, key: str) -> float | None:
        counts = truth.get(section, {}).get(key)
        return max(counts, default=0.0) if isinstance(counts, list) else counts

    def expected(key: str, otherwise: float | None = None) -> float | None:
        return getattr(tuning, key, otherwise)

    gyro_count = (count("gyros", "count_arcsec") or 0) / math.sqrt(spacecraft.boot.period_s)
    dss_count = count("dss", "count_arcsec")
    noise: dict[str, dict[str, float | None]] = {
        "wheels": {"tach_noise_rad_s": count("wheels", "tach_count_rad_s")},
        "gyros": {
            "noise_arcsec_sqrt_s": expected("gyro_noise_arcsec_sqrt_s", gyro_count),
            "drift_walk_arcsec_s_sqrt_s": expected("bias_walk_arcsec_s_sqrt_s", 0.0),
        },
        "trackers": {
            "noise_arcsec": expected("tracker_noise_arcsec"),
            "boresight_noise_arcsec": expected("boresight_noise_arcsec"),
        },
        "tam": {"noise_nt": count("tam", "count_nt")},
        "dss": {
            "noise_arcsec": dss_count and expected("dss_noise_arcsec", dss_count),
            "noise_deg": count("dss", "count_deg"),
        },
        "css": {"noise": 1 / (count("css", "full_sun_counts") or 1)},
        "acc": {
            "noise_m_s2": getattr(
                tables_by_name(spacecraft).get("lab_filter"), "force_noise_m_s2", 0.01
            )
        },
    }
    return {
        name: {key: value for key, value in values.items() if value is not None}
        for name, values in noise.items()
        if name in truth
    }
