"""What a report takes from the spacecraft's tables."""

from typing import NamedTuple

import numpy as np

from fsw.axes import AxesTable
from fsw.mass import MassTable
from sunline.describe.spacecraft import Spacecraft
from sunline.simulate.judging.truth import Array
from sunline.simulate.scenario.truth_from_tables import tables_by_name


class Hardware(NamedTuple):
    """Each is None for a device that is absent, and where the tables are not known."""

    axes: AxesTable | None = None
    inertia_kg_m2: Array | None = None
    torquer_axes: Array | None = None
    wheel_inertia_kg_m2: float | None = None
    wheel_capacity_nms: float | None = None


def read_hardware(spacecraft: Spacecraft) -> Hardware:
    if spacecraft.format > 1 and not (spacecraft.folder or spacecraft.recorded):
        return Hardware()
    # A platform in a laboratory has no arrays and no payload to draw.
    axes = None if "lab" in spacecraft.design.parts else spacecraft.tables.of(AxesTable)
    # A format 1 folder's telemetry passes for its mission's, whose sizes it need not have.
    if not (spacecraft.folder or spacecraft.recorded):
        return Hardware(axes, torquer_axes=_torquer_axes(spacecraft))
    wheels = tables_by_name(spacecraft).get("wheels")
    return Hardware(
        axes,
        np.array(spacecraft.tables.of(MassTable).inertia_kg_m2),
        _torquer_axes(spacecraft),
        wheels.inertia_kg_m2 if wheels else None,
        wheels.max_momentum_nms if wheels else None,
    )


def _torquer_axes(spacecraft: Spacecraft) -> Array | None:
    torquers = tables_by_name(spacecraft).get("torquers")
    return np.array(getattr(torquers, "axes", np.eye(3))) if torquers else None
