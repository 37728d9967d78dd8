"""Which Sun sensor to trust: the paper's vote among the DSS, the CSS and the models."""

from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector, angle_between
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real


class VoteTable(Table, name="sun_vote"):
    """The vote between the Sun sensors. Monitor `dss_outvoted` latches its result."""

    dss_tolerance_deg: float = real("Between the DSS and the models", "deg", 0.1, 180)
    css_tolerance_deg: float = real("Between the CSS and either of the others", "deg", 0.1, 180)
    forgiveness: float = real("Doubt that each second of agreement takes away", "s/s", 0, 100)


class SunVote:
    """`doubt_s` is the time that the DSS has been outvoted, less what it has been forgiven.

    It builds up under a fault that comes and goes, which unbroken persistence would never latch.
    """

    def __init__(self) -> None:
        self.dss_bad = False
        self.doubt_s = 0.0

    def forget(self) -> None:
        self.dss_bad, self.doubt_s = False, 0.0

    def update(
        self,
        table: VoteTable,
        dss: Vector,
        css: Vector,
        field_body: Vector,
        model_angle: float,
        step_s: float,
    ) -> None:
        """`model_angle` is between the modelled Sun and field, and is the same in any frame."""
        dss_tolerance = table.dss_tolerance_deg * DEGREE
        css_tolerance = table.css_tolerance_deg * DEGREE
        if (
            angle_between(css, dss) <= css_tolerance
            or abs(angle_between(dss, field_body) - model_angle) <= dss_tolerance
        ):
            self.dss_bad = False
            self.doubt_s = max(self.doubt_s - table.forgiveness * step_s, 0.0)
        elif abs(angle_between(css, field_body) - model_angle) <= css_tolerance:
            self.dss_bad = True
            self.doubt_s += step_s
