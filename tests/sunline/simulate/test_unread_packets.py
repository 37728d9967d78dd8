"""A flight that nobody listens to builds fewer packets, and is the same flight."""

import numpy as np
import pytest

from fsw.services.fdc import Fdc
from sunline.simulate.scenario.library import simulation_from
from tests.flights import fault, fly_simulation, patch


def _simulation(spacecraft, cycles, **keys):
    simulation = simulation_from({"spacecraft": spacecraft, "duration_s": 1})
    return simulation.changed(duration_s=cycles * simulation.spacecraft.boot.period_s, **keys)


@pytest.mark.parametrize(
    "spacecraft", ["wmap", "sampex", "cubesat", "leo_3u", "leo_6u", "air_bearing"]
)
def test_no_packet_changes_the_flight(spacecraft):
    fields = _simulation(spacecraft, 20).spacecraft.software.dictionary.table("telemetry").fields
    often = patch(0, "telemetry", **dict.fromkeys(fields, 2))
    simulation = _simulation(
        spacecraft, 70, patch=[often], fault=[fault(2.5, "processor", "reset")]
    )
    heard, unheard = fly_simulation(simulation), fly_simulation(simulation, packets=False)
    assert np.array_equal(heard.truth.values, unheard.truth.values, equal_nan=True)
    assert heard.mode_changes() == unheard.mode_changes()
    assert heard.outcome == unheard.outcome


def test_an_unread_packet_is_not_built(monkeypatch):
    built, report = [], Fdc.report
    monkeypatch.setattr(Fdc, "report", lambda fdc: built.append(fdc) or report(fdc))
    fly_simulation(_simulation("wmap", 3), packets=False)
    assert not built
    fly_simulation(_simulation("wmap", 3))
    assert built
