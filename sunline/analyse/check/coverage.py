"""Where in the body frame the Sun can be, and still be seen."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from sunline.analyse.check.findings import Finding
from sunline.analyse.hardware import Hardware, unit_rows
from sunline.simulate.judging.truth import Array
from sunline.simulate.scenario.truth_from_tables import Sections

AZIMUTHS_DEG, ELEVATIONS_DEG = np.arange(-179.0, 180, 2), np.arange(-89.0, 90, 2)

_SUN_POINTING_TABLES = ("sun_acquisition", "sun_spin", "control")
_MOST_BLIND = 0.02
_GRAY_HALF_FIELD_COUNTS = 128


class Coverage:
    """Mountings are the tables', and fields of view the truth's. Maps go by elevation, azimuth."""

    def __init__(self, hardware: Hardware, truth: Sections) -> None:
        self._hardware = hardware
        self._truth = truth
        azimuth, elevation = np.radians(np.meshgrid(AZIMUTHS_DEG, ELEVATIONS_DEG))
        across = np.cos(elevation)
        sky = np.dstack([across * np.cos(azimuth), across * np.sin(azimuth), np.sin(elevation)])
        self._areas = across / across.sum()
        self.eyes_lit = self._eyes_lit(sky)
        self.digital = self._digital(sky)

    def shares(self) -> dict[str, float]:
        """Of the whole sky."""
        regions = {}
        if len(self._hardware.eye_normals):
            regions["An eye sees it"] = self.eyes_lit >= 1
            regions["An eye sees it, with any one lost"] = self.eyes_lit >= 2
        if len(self._hardware.sun_heads):
            regions["The digital sensor sees it"] = self.digital > 0
        if regions:
            regions["Nothing sees it"] = self.eyes_lit + self.digital == 0
        return {name: float(self._areas[where].sum()) for name, where in regions.items()}

    def findings(self) -> list[Finding]:
        hardware, found = self._hardware, []
        if not any(name in hardware.tables for name in _SUN_POINTING_TABLES):
            return []
        axis = unit_rows(hardware.value("axes", "sun_axis"))
        if not (self._eyes_lit(axis) + self._digital(axis)).any():
            # With a tracker, the attitude gives the Sun to every mode but Safehold.
            text = "no Sun sensor sees the Sun when it is on axes.sun_axis"
            found.append(Finding(text, fatal=not len(hardware.tracker_mounts)))
        if (blind := self.shares().get("Nothing sees it", 0.0)) > _MOST_BLIND:
            found.append(Finding(f"no sensor sees the Sun in {blind:.0%} of the sky"))
        keep_out_deg = self._truth.get("trackers", {}).get("sun_keep_out_deg", 0.0)
        for number, mount in enumerate(hardware.tracker_mounts, start=1):
            boresight = Rotation.from_quat(mount).apply([0, 0, 1])
            if boresight @ axis[0] > math.cos(math.radians(keep_out_deg)):
                found.append(Finding(f"ast{number} is blinded while the arrays face the Sun"))
        return found

    def _eyes_lit(self, suns: Array) -> Array:
        edge = math.cos(math.radians(self._truth.get("css", {}).get("half_field_deg", 90.0)))
        least = max(edge, self._hardware.value("css", "lit_above", 0.0))
        return np.asarray(np.sum(suns @ self._hardware.eye_normals.T > least, axis=-1, dtype=float))

    def _digital(self, suns: Array) -> Array:
        seen, count_deg = np.zeros(suns.shape[:-1]), self._hardware.value("dss", "count_deg")
        if count_deg:
            boresight, half_field_deg = 1, _GRAY_HALF_FIELD_COUNTS * count_deg
        else:
            boresight, half_field_deg = 2, self._truth.get("dss", {}).get("half_field_deg", 0.0)
        for head in self._hardware.sun_heads:
            in_head = suns @ Rotation.from_quat(head).as_matrix()
            across = np.abs(np.delete(in_head, boresight, axis=-1)).max(axis=-1)
            seen[across < in_head[..., boresight] * math.tan(math.radians(half_field_deg))] = 1.0
        return seen
