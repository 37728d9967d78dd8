"""WMAP's maps: the scan on the sky, and the momentum about the Sun line."""

import math

import numpy as np

from fsw.services.status import Attitude
from sunline.analyse.report.panels import FromPacket, FromTruth, Line, Map, on_board
from sunline.analyse.report.sphere import COVERAGE_CELL_DEG
from sunline.analyse.telemetry.rows import Rows
from sunline.simulate.judging.truth import Array, Truth, angle_deg

SCAN = ("observing",)
BACKUP_SCANS = ("two_wheel_science", "one_wheel_science")
SCANS = SCAN + BACKUP_SCANS

_NEAR_SUN_DEG = 10.0
_OBLIQUITY = math.radians(23.4393)
_ECLIPTIC_POLE_GCI = np.array([0.0, -math.sin(_OBLIQUITY), math.cos(_OBLIQUITY)])
# The instrument's two lines of sight are 141 degrees apart, either side of -z.
_HALF_APART = math.radians(141 / 2)
_SIGHTS = [
    np.array([0.0, side * math.sin(_HALF_APART), -math.cos(_HALF_APART)]) for side in (1, -1)
]


def _believed(rows: Rows) -> Truth:
    """The onboard state in the form of the truth, for its frame conversions."""
    return Truth([f"q_{axis}" for axis in "xyzw"], rows["q_body_from_gci"], [])


def _seen_along(centre: Array, directions: Array) -> Array:
    """GCI directions as (right, up, ahead) for one who faces `centre` with ecliptic north up."""
    right = np.cross(centre, _ECLIPTIC_POLE_GCI)
    right /= np.linalg.norm(right, axis=1, keepdims=True)
    axes = (right, np.cross(right, centre), centre)
    return np.column_stack([np.sum(axis * directions, axis=1) for axis in axes])


def _sky(state: Truth, sun_body: Array) -> Array:
    away = -state.to_gci(sun_body)
    return np.hstack([_seen_along(away, state.to_gci(sight)) for sight in _SIGHTS])


def _near_the_sun(sun_gci: Array, momentum_gci: Array) -> Array:
    """While the bias is built it points anywhere, and would dwarf the rest."""
    is_near = angle_deg(sun_gci, momentum_gci) < _NEAR_SUN_DEG
    return np.where(is_near[:, None], _seen_along(sun_gci, momentum_gci), math.nan)


def _momentum_from_sun(rows: Rows) -> Array:
    to_gci = _believed(rows).to_gci
    return _near_the_sun(to_gci(rows["sun_body"]), to_gci(rows["momentum_nms"]))


MAPS = (
    Map(
        "Scan pattern on the sky",
        [
            Line(mode, source, modes=[mode])
            for mode in SCANS
            for source in (
                FromTruth(lambda truth: _sky(truth, truth.sun_body), "sun_x"),
                FromPacket(Attitude, lambda r: _sky(_believed(r), r["sun_body"]), stand_in=True),
            )
        ],
        f"Both lines of sight, about the anti-Sun point; cover in {COVERAGE_CELL_DEG:g}° cells",
        axes=("west", "ecliptic north"),
        coverage=True,
        modes=SCANS,
    ),
    Map(
        "Momentum direction",
        [
            Line(
                "true",
                FromTruth(lambda t: _near_the_sun(t.vector("sun_{}"), t.vector("momentum_{}_nms"))),
                modes=BACKUP_SCANS,
            ),
            on_board(_momentum_from_sun, BACKUP_SCANS),
        ],
        f"About the Sun line, while within {_NEAR_SUN_DEG:g}° of it",
        axes=("west", "ecliptic north"),
        parts=["spinning"],
    ),
)
