"""Each stage's samples, cleared of wild values and averaged into a fixed number of bins.

Arrays go by stage, bin and channel. A sensor that gave too little in a stage has NaN for it.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.ndimage import median_filter
from scipy.spatial.transform import Rotation

from fsw.devices.trackers import CONVENTIONS
from hal.records import device_names
from sunline.analyse.hardware import ARCSEC, Hardware, reported_attitudes
from sunline.analyse.polarity.stages import Recorded
from sunline.simulate.judging.truth import Array

BINS = 32

_LEAST_VALID = 0.8
_MEDIAN_OF = 5
_GRAY_COUNTS = np.argsort([count ^ (count >> 1) for count in range(256)])


class Readings:
    """Rates and torques are integrated before they are binned, so that each gives an angle."""

    def __init__(self, hardware: Hardware, recorded: Sequence[Recorded]) -> None:
        self._hardware = hardware
        self._recorded = recorded
        self.wheels = device_names("rwa", len(hardware.wheel_axes))
        self.bars = device_names("mtb", len(hardware.bar_axes))
        self.stages = [each.stage for each in recorded]
        heard = {name for each in recorded for samples in each.samples for name in samples}
        # A thruster is not tested, so its silence is no concern of this test.
        tested = [n for n in hardware.spacecraft.device_names if not n.startswith(("rem", "valve"))]
        self.silent = [name for name in tested if name not in heard]
        self.gyro_angles = self._binned(lambda each: self._integral(self._gyro_rates(each), 0.0))
        self.momenta = self._binned(self._momenta)
        self.momentum_integrals = self._binned(lambda each: self._integral(self._momenta(each)))
        self.impulses = self._binned(lambda each: self._integral(_levels(each, self.wheels), 1.0))
        self.field_t = self._binned(self._field)
        self.dipole_integrals = self._binned(self._dipole_integrals)
        self.force = self._binned(self._force)
        self.light = self._binned(self._light)
        self.sun_tangents = self._binned(self._sun_tangents)
        self.tracker_angles = [
            [self._binned(self._tracker(name, convention)) for convention in CONVENTIONS]
            for name in device_names("ast", len(hardware.tracker_mounts))
        ]

    def _binned(self, series: Callable[[Recorded], Array]) -> Array:
        return np.array(
            [
                [part.mean(axis=0) for part in np.array_split(_whole_bins(series(each)), BINS)]
                for each in self._recorded
            ]
        )

    def _integral(self, series: Array, ahead: float = 0.5) -> Array:
        """Each value stands for a cycle of which the share `ahead` comes after its sample."""
        return np.asarray((np.cumsum(series, axis=0) - ahead * series) * self._hardware.period_s)

    def _gyro_rates(self, each: Recorded) -> Array:
        units = self._hardware.gyro_units
        values = [_values(each, f"tara{unit}", units.count(unit)) for unit in sorted(set(units))]
        return _filled(_joined(each, values)) * self._hardware.gyro_counts_rad

    def _momenta(self, each: Recorded) -> Array:
        """A wheel that is silent is taken to be at rest."""
        speeds = np.nan_to_num(_screened(_joined(each, [_values(each, n, 1) for n in self.wheels])))
        return np.asarray(speeds * self._hardware.value("wheels", "inertia_kg_m2", 0.0))

    def _field(self, each: Recorded) -> Array:
        """Less the pulsed bar's own field, which shows as a step with each step of its command."""
        hardware = self._hardware
        counts = _screened(_values(each, "tam", len(hardware.coil_axes)))
        field_nt = counts * hardware.value("tam", "count_nt", 1) - hardware.value(
            "tam", "offset_nt", 0
        )
        if each.stage.actuator in self.bars and np.isfinite(field_nt).all():
            levels = np.r_[0.0, 0.0, each.stage.levels()]
            earlier = np.column_stack([levels[1:-1], levels[:-2]])
            coupling = np.linalg.lstsq(np.diff(earlier, axis=0), np.diff(field_nt, axis=0))[0]
            field_nt = field_nt - earlier @ coupling
        return np.asarray(1e-9 * field_nt)

    def _dipole_integrals(self, each: Recorded) -> Array:
        """The double integral of each bar's command times each coil's field."""
        products = _levels(each, self.bars)[:, :, None] * self._field(each)[:, None, :]
        if each.stage.actuator not in self.bars:
            return np.zeros(products.shape)
        return self._integral(self._integral(products, 1.0))

    def _force(self, each: Recorded) -> Array:
        values = _screened(_values(each, "acc", len(self._hardware.acc_axes)))
        return np.asarray(values - self._hardware.value("acc", "offset_m_s2", 0.0))

    def _light(self, each: Recorded) -> Array:
        eyes = device_names("css", len(self._hardware.eye_normals))
        counts = np.nan_to_num(_screened(_joined(each, [_values(each, n, 1) for n in eyes])))
        return np.asarray(counts / self._hardware.value("css", "full_sun_counts", 1.0))

    def _sun_tangents(self, each: Recorded) -> Array:
        """The tangents of the two angles, and the head from 0. Only the commonest head counts."""
        hardware = self._hardware
        if count_deg := hardware.value("dss", "count_deg"):
            codes = _values(each, "dss", 2)
            counts = _GRAY_COUNTS[np.nan_to_num(codes).astype(int) % 256] - 127.5
            angles, head = np.where(np.isnan(codes), np.nan, np.radians(count_deg * counts)), 0
        else:
            values = _values(each, "dss", 3)
            seen = [np.sum(values[:, 2] == n + 1) for n in range(len(hardware.sun_heads))]
            head = int(np.argmax(seen)) if seen else 0
            angles = np.where(values[:, 2:] == head + 1, values[:, :2], np.nan)
            angles = angles * ARCSEC * hardware.value("dss", "count_arcsec", 0.0)
        return np.column_stack([np.tan(_screened(angles)), np.full(len(angles), head)])

    def _tracker(self, name: str, convention: str) -> Callable[[Recorded], Array]:
        """Its turn in its own frame, if it has that convention."""

        def angles(each: Recorded) -> Array:
            quaternions = _values(each, name, 4)
            sound = np.abs(np.linalg.norm(quaternions, axis=1) - 1) < 0.01
            steps = np.full((len(sound), 3), np.nan)
            at = np.flatnonzero(sound)
            # A repeat is no new sample: the next new one's step is shared over the cycles between.
            at = at[np.r_[True, np.diff(quaternions[at], axis=0).any(axis=1)]] if len(at) else at
            if len(at) > 1 and sound.mean() >= _LEAST_VALID:
                attitudes: Rotation = reported_attitudes(quaternions[at], convention)
                turns = (attitudes[:-1].inv() * attitudes[1:]).as_rotvec() / np.diff(at)[:, None]
                steps[at[0] + 1 : at[-1] + 1] = np.repeat(turns, np.diff(at), axis=0)
            return np.cumsum(_screened(steps), axis=0)

        return angles


def _whole_bins(series: Array) -> Array:
    return series[: len(series) - len(series) % BINS]


def _levels(each: Recorded, names: Sequence[str]) -> Array:
    return np.outer(each.stage.levels(), [name == each.stage.actuator for name in names])


def _values(each: Recorded, name: str, count: int) -> Array:
    values = np.full((len(each.samples), count), np.nan)
    for cycle, samples in enumerate(each.samples):
        if (sample := samples.get(name)) and sample.valid and len(sample.values) >= count:
            values[cycle] = sample.values[:count]
    return np.where(np.abs(values) < 1e30, values, np.nan)


def _joined(each: Recorded, columns: Sequence[Array]) -> Array:
    return np.hstack([np.empty((len(each.samples), 0)), *columns])


def _filled(values: Array) -> Array:
    filled, cycles = np.full(values.shape, np.nan), np.arange(len(values))
    for channel, column in enumerate(values.T):
        if (valid := np.isfinite(column)).mean() >= _LEAST_VALID:
            filled[:, channel] = np.interp(cycles, cycles[valid], column[valid])
    return filled


def _screened(values: Array) -> Array:
    filled = _filled(values)
    if not filled.size:
        return filled
    smooth = median_filter(np.nan_to_num(filled), (_MEDIAN_OF, 1), mode="mirror")
    return np.where(np.isnan(filled), np.nan, smooth)
