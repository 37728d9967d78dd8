"""The states that the playback shows, in bounded memory for a run of any length."""

from collections.abc import Sequence
from typing import NamedTuple

import erfa
import numpy as np

from fsw.environment.orbit_packet import OrbitStatus
from fsw.modes.earth_pointing import TargetStatus
from fsw.services.status import Attitude
from sim_bridge.environment.orbit import fixed_from_teme, teme_from_gci
from sunline.analyse.report.panels import FromPacket
from sunline.analyse.telemetry.log import Batch
from sunline.analyse.telemetry.rows import Rows
from sunline.simulate.judging.truth import Array, Truth

MAX_FRAMES = 6000
MAX_SITES = 50

# Vectors are in GCI, except `place`, the vertical of the point below in Earth-fixed axes.
_WIDTHS = {"time_s": 1, "turned_deg": 1, "q": 4, "rate_deg_s": 1} | dict.fromkeys(
    ("sun", "momentum", "position_km", "velocity", "field", "target", "place"), 3
)
# In choosing frames, a second counts for as much as this much turning.
_DEG_PER_S = 0.5
_FINEST_STEP_DEG = 0.01
# No line is drawn between packets further apart.
_LONGEST_GAP_S = 61.0
_WGS_84 = 1


class Cue(NamedTuple):
    """A column that comes from a packet, and is interpolated to the frames' times."""

    column: str
    source: FromPacket


def _vertical(rows: Rows) -> Array:
    up: Array = erfa.s2c(np.radians(rows["longitude_deg"]), np.radians(rows["latitude_deg"]))
    return up


CUES = (
    Cue("target", FromPacket(TargetStatus, lambda rows: rows["target_gci"])),
    Cue("position_km", FromPacket(OrbitStatus, lambda rows: rows["position_km"], stand_in=True)),
    Cue("velocity", FromPacket(OrbitStatus, lambda rows: rows["velocity_km_s"], stand_in=True)),
    Cue("field", FromPacket(OrbitStatus, lambda rows: rows["field_gci_nt"], stand_in=True)),
    Cue("place", FromPacket(OrbitStatus, _vertical, stand_in=True)),
)


class Frames:
    """Frames are evenly spaced in time plus angle turned, so they crowd where the motion is.

    Each column has a row for each frame, and NaN where there is no value.
    """

    def __init__(self, cues: Sequence[Cue]) -> None:
        self.columns = {name: np.empty((0, width)) for name, width in _WIDTHS.items()}
        self.sites_deg: list[tuple[float, float]] = []
        self._cues = cues
        self._step_deg = _FINEST_STEP_DEG
        self._last_cued: dict[Cue, tuple[Array, Array]] = {}

    def take_truth(self, truth: Truth) -> None:
        columns = {"q": truth.attitude, "momentum": truth.vector("momentum_{}_nms")}
        if "sun_x" in truth.columns:
            columns["sun"] = truth.vector("sun_{}")
        if "pos_x_m" in truth.columns:
            columns["position_km"] = truth.vector("pos_{}_m") / 1e3
            columns["velocity"] = truth.vector("vel_{}_m_s")
        if "field_x_t" in truth.columns:
            columns["field"] = truth.vector("field_{}_t")
        self._add(truth["time_s"], truth.vector("rate_{}_rad_s"), columns)

    def take_telemetry(self, batch: Batch, has_truth: bool) -> None:
        if not has_truth and (attitude := batch.get(Attitude.packet_name)):
            q = attitude["q_body_from_gci"]
            to_gci = Truth([f"q_{axis}" for axis in "xyzw"], q, []).to_gci
            sun, momentum = to_gci(attitude["sun_body"]), to_gci(attitude["momentum_nms"])
            columns = {"q": q, "sun": sun, "momentum": momentum}
            self._add(attitude.time_s, attitude["rate_rad_s"], columns)
        for cue in self._cues:
            if (rows := cue.source.rows_in(batch)) and not (cue.source.stand_in and has_truth):
                self._fill(cue, rows.time_s, cue.source.compute(rows))
        if target := batch.get(TargetStatus.packet_name):
            sites = target["site_deg"]
            found = np.unique(sites[np.isfinite(sites).all(axis=1)], axis=0).tolist()
            self.sites_deg = list(dict.fromkeys([*self.sites_deg, *map(tuple, found)]))[:MAX_SITES]

    def places_deg(self, epoch_s: float) -> Array:
        """The longitude and latitude below each frame: on board, or else from position and date."""
        vertical, position_m = self.columns["place"], 1e3 * self.columns["position_km"]
        places = np.column_stack(erfa.c2s(vertical)) if np.isfinite(vertical).any() else None
        if places is None:
            places, known = np.full((len(vertical), 2), np.nan), np.isfinite(position_m).all(axis=1)
            unix_s = epoch_s + self.columns["time_s"][known, 0]
            fixed_m = erfa.rxp(fixed_from_teme(unix_s) @ teme_from_gci(epoch_s), position_m[known])
            places[known] = np.column_stack(erfa.gc2gd(_WGS_84, fixed_m)[:2])
        places_deg: Array = np.degrees(places)
        return places_deg

    def _add(self, times: Array, rates_rad_s: Array, given: dict[str, Array]) -> None:
        """The newest frame is always kept, so the next rows carry on from it."""
        kept_s, kept_deg = self.columns["time_s"][-1:, 0], self.columns["turned_deg"][-1:, 0]
        times = np.maximum.accumulate(np.append(kept_s, times))[len(kept_s) :]
        steps_s = np.diff(times, prepend=kept_s if len(kept_s) else times[0])
        rates = np.degrees(np.linalg.norm(rates_rad_s, axis=1))
        turned = kept_deg.sum() + np.cumsum(np.minimum(np.nan_to_num(rates), 1e4) * steps_s)
        given = given | {"time_s": times, "turned_deg": turned, "rate_deg_s": rates}
        for name, width in _WIDTHS.items():
            new = given.get(name, np.full((len(times), width), np.nan))
            self.columns[name] = np.vstack([self.columns[name], new.reshape(-1, width)])
        progress = (self.columns["turned_deg"] + _DEG_PER_S * self.columns["time_s"])[:, 0]
        while True:
            keep = np.diff(progress // self._step_deg, prepend=-np.inf) > 0
            keep[-1] = True
            if keep.sum() <= MAX_FRAMES:
                break
            self._step_deg *= 2
        self.columns = {name: column[keep] for name, column in self.columns.items()}

    def _fill(self, cue: Cue, times: Array, values: Array) -> None:
        if cue in self._last_cued:
            last_s, last = self._last_cued[cue]
            times, values = np.append(last_s, times), np.vstack([last, values])
        times = np.maximum.accumulate(times)
        self._last_cued[cue] = times[-1:], values[-1:]
        frames_s = self.columns["time_s"][:, 0]
        before = np.maximum(np.searchsorted(times, frames_s, side="right") - 1, 0)
        gaps_s = np.append(np.diff(times), np.inf)[before]
        at_packet = frames_s == times[before]
        rows = at_packet | ((frames_s > times[0]) & (gaps_s <= _LONGEST_GAP_S))
        lines = [np.interp(frames_s[rows], times, axis) for axis in values.T]
        self.columns[cue.column][rows] = np.column_stack(lines)
