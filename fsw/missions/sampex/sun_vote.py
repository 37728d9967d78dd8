"""Which Sun sensor to trust: the paper's vote among the DSS, the CSS and the models."""

import math
from collections.abc import Iterator

from fsw.environment.surroundings import Surroundings
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector, angle_between
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real


class VoteTable(Table, name="sun_vote"):
    """The vote between the Sun sensors. Monitor `dss_outvoted` latches its result."""

    dss_tolerance_deg: float = real("Between the DSS and the models", "deg", 0.1, 180)
    css_tolerance_deg: float = real("Between the CSS and the models", "deg", 0.1, 180)
    pair_tolerance_deg: float = real("Between the DSS and the CSS", "deg", 0.1, 180)
    mirror_beyond_deg: float = real(
        "Opposite readings this far out on one axis point to a stuck sign bit", "deg", 0, 90
    )
    field_tolerance_nt: float = real(
        "There is no vote while the field's strength is this far from the model's", "nT", 0, 1e6
    )
    forgiveness: float = real("Time outvoted that each second of agreement cancels", "s/s", 0, 100)
    sign_patience_s: float = real(
        "A sign bit unchanged for this long in the Sun is suspect", "s", 0, 1e6
    )
    sign_margin_deg: float = real("A better fit by less than this is no evidence", "deg", 0, 90)
    sign_least_deg: float = real(
        "A reading, or its misfit, of less than this is none either",
        "deg",
        0,
        90,
        default=1.5,
        added=True,
    )


class SunVote:
    """`outvoted_s` is the time that the DSS has been outvoted, less a share of the time since.

    It builds up under a fault that comes and goes, which unbroken persistence would never latch.
    """

    def __init__(self) -> None:
        self.dss_bad = False
        self.outvoted_s = 0.0

    def forget(self) -> None:
        self.dss_bad, self.outvoted_s = False, 0.0

    def update(
        self,
        table: VoteTable,
        dss: Vector,
        css: Vector,
        field_body: Vector,
        surroundings: Surroundings,
        step_s: float,
    ) -> None:
        if _fits_css(table, dss, css) or _models_uphold(table, dss, css, field_body, surroundings):
            self.dss_bad = False
            self.outvoted_s = max(self.outvoted_s - table.forgiveness * step_s, 0.0)
        elif (
            surroundings.angle_misfit(css, field_body) <= table.css_tolerance_deg * DEGREE
            and surroundings.strength_misfit_nt(field_body) <= table.field_tolerance_nt
        ):
            self.dss_bad = True
            self.outvoted_s += step_s


def _fits_css(table: VoteTable, sun_body: Vector, css: Vector) -> bool:
    return angle_between(sun_body, css) <= table.pair_tolerance_deg * DEGREE


def _models_uphold(
    table: VoteTable, dss: Vector, css: Vector, field_body: Vector, surroundings: Surroundings
) -> bool:
    """The DSS fits the models, and no mirror image of it fits both them and the eyes."""
    tolerance = table.dss_tolerance_deg * DEGREE
    return surroundings.angle_misfit(dss, field_body) <= tolerance and not any(
        _fits_css(table, image, css) and surroundings.angle_misfit(image, field_body) <= tolerance
        for image in _mirror_images(table, dss, css)
    )


def _mirror_images(table: VoteTable, dss: Vector, css: Vector) -> Iterator[Vector]:
    """The DSS reading with one sign changed, for each axis on which the eyes say the opposite.

    A stuck sign bit drives the Sun off fastest along an axis that lies across the field, and that
    is just where the models cannot tell a reading from its mirror image.
    """
    (x, y, z), least = dss, math.sin(table.mirror_beyond_deg * DEGREE)
    if x * css[0] < 0 and min(abs(x), abs(css[0])) > least:
        yield (-x, y, z)
    if z * css[2] < 0 and min(abs(z), abs(css[2])) > least:
        yield (x, y, -z)
