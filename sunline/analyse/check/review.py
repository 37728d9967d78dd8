"""All of one spacecraft's review, and its figures as tables of text."""

from typing import NamedTuple

from sunline.analyse.check.budgets import budgets_of
from sunline.analyse.check.coverage import Coverage
from sunline.analyse.check.disagreements import disagreements
from sunline.analyse.check.disturbances import disturbances_of
from sunline.analyse.check.findings import Finding
from sunline.analyse.check.linear import Margins
from sunline.analyse.check.loops import loops_of, unmodelled_laws
from sunline.analyse.check.units import unit_slips
from sunline.analyse.hardware import Hardware, idle_simulation
from sunline.describe.spacecraft import Spacecraft
from sunline.describe.text import read_toml
from sunline.simulate.scenario.library import FOLDER_SCENARIO, Simulation
from sunline.simulate.scenario.truth import noise_warnings, whole_truth

MARGIN_HEADINGS = ("Gain", "Gain down", "Phase", "Delay", "Crossover")

_MARGIN_FORMATS = ("{:.1f} dB", "{:.1f} dB", "{:.0f} deg", "{:.3g} s", "{:.3g} Hz")


class Listing(NamedTuple):
    title: str
    headings: tuple[str, ...]
    rows: list[tuple[str, ...]]
    note: str = ""


class Review:
    """The plant is the spacecraft's truth, in the orbit of its folder's scenario."""

    def __init__(self, spacecraft: Spacecraft) -> None:
        hardware, simulation = Hardware(spacecraft), _in_its_orbit(spacecraft)
        truth = whole_truth(simulation)
        self.name = spacecraft.name
        self.loops = loops_of(hardware.tables, truth)
        self.coverage = Coverage(hardware, truth)
        self._unmodelled = unmodelled_laws(hardware.tables)
        self._around = disturbances_of(simulation)
        self._budgets = budgets_of(hardware, self._around)
        found = [
            *(finding for each in self.loops for finding in each.findings()),
            *(finding for each in self._budgets for finding in each.findings()),
            *self.coverage.findings(),
            *disagreements(hardware, truth),
            *unit_slips(hardware),
            *map(Finding, spacecraft.warnings + noise_warnings(simulation)),
        ]
        self.findings = sorted(found, key=lambda finding: not finding.fatal)

    @property
    def can_work(self) -> bool:
        return not any(finding.fatal for finding in self.findings)

    @property
    def verdict(self) -> str:
        fatal = sum(finding.fatal for finding in self.findings)
        counts = f"errors: {fatal}, warnings: {len(self.findings) - fatal}"
        return f"{self.name} {'can' if self.can_work else 'cannot'} work ({counts})"

    def margins(self) -> Listing:
        rows = [(loop.name, *margin_cells(loop.margins)) for loop in self.loops]
        laws = "; ".join(self._unmodelled)
        note = f"Time-varying or nonlinear, so with no margin here: {laws}" if laws else ""
        return Listing("Margins", ("Loop", *MARGIN_HEADINGS), rows, note)

    def budgets(self) -> Listing:
        rows: list[tuple[str, ...]] = [
            (
                each.what,
                f"{each.needed:.3g} {each.unit}",
                f"{each.available:.3g} {each.unit}",
                f"{each.needed / each.available:.0%}" if each.available else "",
            )
            for each in self._budgets
        ]
        worst, mean = self._around.worst_nm, self._around.mean_nm
        note = f"The mean disturbance is {mean:.2g} Nm, and the worst is {worst:.2g} Nm"
        return Listing("Torque and momentum", ("Budget", "Needs", "Has", "Used"), rows, note)

    def sky(self) -> Listing:
        shares = self.coverage.shares()
        rows: list[tuple[str, ...]] = [(name, f"{share:.1%}") for name, share in shares.items()]
        return Listing("Sun-sensor coverage", ("The Sun", "Share of the sky"), rows)


def margin_cells(margins: Margins) -> list[str]:
    if not margins.stable:
        return ["unstable", *[""] * (len(MARGIN_HEADINGS) - 1)]
    pairs = zip(_MARGIN_FORMATS, margins[1:], strict=True)
    return ["any" if value is None else form.format(value) for form, value in pairs]


def _in_its_orbit(spacecraft: Spacecraft) -> Simulation:
    path = spacecraft.folder and spacecraft.folder / FOLDER_SCENARIO
    scenario = read_toml(path) if path and path.is_file() else {}
    return idle_simulation(
        spacecraft, **{k: scenario[k] for k in ("orbit", "epoch") if k in scenario}
    )
