"""The loops that a set of tables closes round a true spacecraft, found by table and field names."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from fsw.control.hanging import SERVO_CYCLES
from fsw.devices.thrusters.modulator import modulate
from sim_bridge.parameters import BendingParameters
from sunline.analyse.check.findings import Finding
from sunline.analyse.check.linear import Margins, OpenLoop, worst_of
from sunline.analyse.check.models import (
    Axis,
    Law,
    Rate,
    attitude_loop,
    b_dot_loop,
    momentum_loop,
    pid,
)
from sunline.analyse.hardware import unit_rows
from sunline.simulate.judging.truth import Array
from sunline.simulate.scenario.truth_from_tables import Sections

LEAST_GAIN_DB, LEAST_PHASE_DEG = 6.0, 30.0

# These have no one gain at which they go unstable. Each goes by a field of its table.
_TIME_VARYING = {
    "sun_spin": ("sun_spin", "spin_deg_s"),
    "magnetic control in orbit_rate_rotation": ("control", "unloading_gain_per_s"),
    "Safehold's magnetic laws": ("safehold", "precession_dipole_a_m2"),
    "the scan on two wheels": ("two_wheel", "cone_deg"),
    "the scan on one wheel": ("one_wheel", "cone_deg"),
}
_WHEEL_ON_Y = [[0.0, 1.0, 0.0]]

Tables = Mapping[str, Any]
Model = Callable[[Axis], OpenLoop]


class Loop:
    """It has an axis for each direction in which the true response is along the command."""

    def __init__(self, name: str, model: Model, axes: list[Axis]) -> None:
        self.name = name
        self._model = model
        self._axes = list(dict.fromkeys(axes))

    @cached_property
    def _by_axis(self) -> list[tuple[OpenLoop, Margins]]:
        return [(each, each.margins()) for each in map(self._model, self._axes)]

    @property
    def margins(self) -> Margins:
        return worst_of([margins for _, margins in self._by_axis])

    @property
    def tightest(self) -> OpenLoop:
        return min(self._by_axis, key=lambda each: (each[1].stable, each[1].gain_db or 0.0))[0]

    def findings(self) -> list[Finding]:
        margins = self.margins
        if not margins.stable:
            return [Finding(f"loop {self.name} is unstable", fatal=True)]
        floors = [
            ("gain margin", margins.gain_db, LEAST_GAIN_DB, "dB"),
            ("margin for a loss of gain", margins.gain_down_db, LEAST_GAIN_DB, "dB"),
            ("phase margin", margins.phase_deg, LEAST_PHASE_DEG, "deg"),
        ]
        found = [
            Finding(f"loop {self.name} has a {what} of {value:.1f} {unit}, under {least:g}")
            for what, value, least, unit in floors
            if value is not None and value < least
        ]
        late = [self._model(axis._replace(delay_cycles=1.0)) for axis in self._axes]
        if any(each.largest_pole() > 1 + 1e-9 for each in late):
            found.append(Finding(f"loop {self.name} is unstable if commands act a cycle late"))
        return found


def loops_of(tables: Tables, truth: Sections) -> list[Loop]:
    period_s = 1 / tables["cycle"].rate_hz
    found = [*_on_wheels(tables, truth, period_s), *_on_torquers(tables, truth, period_s)]
    if "thruster_control" in tables and tables["thrusters"].names and "thrusters" in truth:
        law = _law(tables, "thruster_control", Rate.MEAN)
        model = _attitude(law, period_s)
        if axes := _thruster_axes(tables, truth):
            found.append(Loop("thruster_control", model, axes))
    return found


def unmodelled_laws(tables: Tables) -> list[str]:
    return [law for law, (name, key) in _TIME_VARYING.items() if hasattr(tables.get(name), key)]


def _attitude(law: Law, period_s: float) -> Model:
    return lambda axis: attitude_loop(law, axis, period_s)


def _law(tables: Tables, name: str, rate: Rate) -> Law:
    table, structure = tables[name], tables.get("structural_filter")
    integral_rate = getattr(table, "integral_rate", 0.0)
    return Law(*pid(table.bandwidth_rad_s, table.damping, integral_rate), rate, structure)


def _on_wheels(tables: Tables, truth: Sections, period_s: float) -> Iterator[Loop]:
    if "wheels" not in tables or not (axes := _wheel_axes(tables, truth)):
        return
    for name in ("wheel_control", "sun_acquisition"):
        if name in tables:
            yield Loop(name, _attitude(_law(tables, name, Rate.CARRIED), period_s), axes)
    if damping := getattr(tables.get("platform"), "damping_per_s", 0.0):
        for name, rate in (("hanging", Rate.CARRIED), ("safehold_iru", Rate.MEAN)):
            law = Law(0.0, 0.0, damping, rate, servo_s=SERVO_CYCLES * period_s)
            yield Loop(name, _attitude(law, period_s), axes)
    safehold, control = tables.get("safehold"), tables.get("control")
    if safehold and hasattr(safehold, "bandwidth_rad_s"):
        law = _law(tables, "safehold", Rate.MEAN)
        yield Loop("safehold_iru", _attitude(law, period_s), axes)
        if getattr(tables.get("css"), "normals", ()):
            law = law._replace(rate=Rate.DERIVED, structure=None, lag_s=safehold.sun_filter_s)
            yield Loop("safehold_css", _attitude(law, period_s), axes)
    if control and hasattr(control, "pitch_bandwidth_rad_s"):
        law = Law(*pid(control.pitch_bandwidth_rad_s, control.pitch_damping), Rate.WHEEL)
        yield Loop("pitch", _attitude(law, period_s), axes)
    if safehold and hasattr(safehold, "wheel_time_s"):
        rotors = [axis._replace(gain=axis.sensed) for axis in axes]
        yield Loop(
            "wheel_speed",
            lambda each: momentum_loop(safehold.wheel_time_s, False, each, period_s),
            rotors,
        )


def _on_torquers(tables: Tables, truth: Sections, period_s: float) -> Iterator[Loop]:
    bars, tam = truth.get("torquers"), tables.get("tam")
    if not (bars and bars["axes"] and tam and hasattr(tam, "drive_cycles")):
        return
    strength = float(np.max(bars.get("dipole_scale", 1.0)))
    axis = Axis(strength, delay_cycles=bars.get("command_delay_cycles", 0.0))
    if "detumble" in tables:
        law = tables["detumble"].damping_time_s, tam.drive_cycles, tam.settle_cycles
        lightest = float(tables["mass"].least_moment / np.linalg.eigvalsh(_inertia(truth))[0])
        yield Loop(
            "detumble",
            lambda each: b_dot_loop(*law, each, period_s),
            [axis._replace(gain=strength * lightest)],
        )
    if "unloading" in tables and tables["unloading"].enabled:
        time_s = tables["unloading"].time_s
        duty = (tam.drive_cycles, tam.settle_cycles + 1) if tam.settle_cycles else (1, 0)
        yield Loop(
            "unloading", lambda each: momentum_loop(time_s, True, each, period_s, duty), [axis]
        )


def _inertia(truth: Sections) -> Array:
    return np.array(truth["body"]["inertia_kg_m2"])


def _bending(truth: Sections) -> BendingParameters | None:
    mode = truth["body"].get("bending")
    return BendingParameters(**mode) if mode else None


def _wheel_axes(tables: Tables, truth: Sections) -> list[Axis]:
    """The eigenvalues of J_true^-1 A_true K A^+ J, for wheel axes A and torque scales K."""
    table, wheels = tables["wheels"], truth.get("wheels", {})
    believed = unit_rows(getattr(table, "axes", _WHEEL_ON_Y)).T
    true = unit_rows(wheels.get("axes", ())).T
    if not believed.size or true.shape != believed.shape:
        return []
    believed[:, np.arange(believed.shape[1]) + 1 == table.failed] = 0.0
    inertia, scales = np.array(tables["mass"].inertia_kg_m2), wheels.get("torque_scale", 1.0)
    reads = np.multiply(table.tach_scale, wheels.get("tach_scale") or 1.0)
    reads = reads * table.inertia_kg_m2 / wheels["inertia_kg_m2"]
    split = np.linalg.pinv(believed) @ inertia
    given = np.linalg.solve(_inertia(truth), (true * scales) @ split)
    sensed = np.linalg.solve(inertia, (believed * scales * reads) @ split)
    gains, directions = np.linalg.eig(given)
    felt = np.diag(np.linalg.pinv(directions) @ sensed @ directions)
    driven = np.argsort(-np.abs(gains))[: np.linalg.matrix_rank(believed)]
    delay, mode = wheels.get("command_delay_cycles", 0.0), _bending(truth)
    return [Axis(_rounded(gains[i]), _rounded(felt[i]), delay, mode) for i in driven]


def _thruster_axes(tables: Tables, truth: Sections) -> list[Axis]:
    """A swing fires both ways about an axis, so its gain is the mean of the two."""
    table, thrusters = tables["thrusters"], truth["thrusters"]
    if len(thrusters["directions"]) != len(table.names):
        return []
    strengths = np.multiply(thrusters.get("force_scale", 1.0), thrusters["force_n"]) / table.force_n
    # Long enough for the rounding to whole pulses not to count.
    long_s = 1000 * table.pulse_s
    impulses = 0.1 * long_s * table.largest_torque * np.vstack([np.eye(3), -np.eye(3)])
    on_times = np.array([modulate(table, tuple(each), long_s, ()) for each in impulses.tolist()])
    swings = on_times[:3] - on_times[3:]
    believed, true = (((swings * each) @ table.torques).T for each in (1.0, strengths))
    given = true @ np.linalg.pinv(believed) @ tables["mass"].inertia_kg_m2
    gains = np.linalg.eigvals(np.linalg.solve(_inertia(truth), given))
    driven = gains[np.argsort(-np.abs(gains))[: np.linalg.matrix_rank(believed)]]
    delay, mode = thrusters.get("command_delay_cycles", 0.0), _bending(truth)
    return [Axis(_rounded(gain), 0.0, delay, mode, pulsed=True) for gain in driven]


def _rounded(gain: complex) -> float:
    """So that like axes are worked out once."""
    return float(f"{gain.real:.4g}")
