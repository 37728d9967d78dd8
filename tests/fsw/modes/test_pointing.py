"""What the modes share, stepped with estimates that are given."""

import numpy as np
import pytest

from fsw.control.goals import RsrHold
from fsw.control.tilt_twist import Pose
from fsw.estimate import Estimate, RateTrust
from fsw.maths.quaternions import IDENTITY, from_rotation, to_rotation
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Z_AXIS, ZERO, norm
from fsw.modes.pointing import Pointing
from fsw.modes.sun_acquisition import AcquisitionTable, MomentumWatch
from tests.fsw.control.wheels import wheels_holding
from tests.harness import WMAP, Core


def patched(core, name, **changes):
    core.service.swap_in(core.table(name).replace(changes))


def test_a_patch_of_the_slew_table_takes_hold_in_mid_slew():
    core = Core()
    pointing, rates_deg_s = core.core.vehicle.the(Pointing), []
    on_the_sun = Estimate(q_body_from_gci=pointing.sun_frame().q_frame_from_gci)
    pointing.aim(RsrHold(Pose(0j, 3.0)))
    for max_rate_deg_s in (0.1, 0.05):
        patched(core, "slew", max_rate_deg_s=max_rate_deg_s)
        for _ in range(30):
            pointing.thruster_torque(on_the_sun)
        rates_deg_s.append(norm(pointing.reference.rate) / DEGREE)
    assert rates_deg_s == pytest.approx([0.1, 0.05])


def test_a_new_sunline_bias_is_eased_in_at_its_rate():
    core = Core()
    bias = core.core.vehicle.the(Pointing).bias
    patched(core, "sunline_bias", quaternion=from_rotation((0.025 * DEGREE, 0, 0)), rate_deg_s=0.01)
    eased = [to_rotation(bias.applied_to(IDENTITY, True))[0] for _ in range(4)]
    assert np.degrees(eased) == pytest.approx([0.01, 0.02, 0.025, 0.025])


@pytest.mark.parametrize(
    ("body_nms", "wheels_nms", "trust", "doubted", "unloads"),
    [
        ((0, 0, 30), (0, 0, 30), RateTrust.SOUND, {}, True),
        ((0, 0, 30), (0, 0, 30), RateTrust.DISPUTED, {}, False),
        ((0, 0, 30), (0, 0, 30), RateTrust.SOUND, {"rwa1": 99.0}, False),
        ((0, 0, 30), ZERO, RateTrust.SOUND, {}, False),
        ((30, 0, 0), ZERO, RateTrust.CLIPPED, {}, True),
    ],
    ids=["too much", "disputed gyros", "doubted wheel", "a spin", "a tumble"],
)
def test_sun_acquisition_unloads_only_a_lasting_excess_that_it_can_believe(
    body_nms, wheels_nms, trust, doubted, unloads
):
    limits = {"max_momentum_nms": 55, "max_tumble_nms": 18, "confirm_s": 3}
    table, wheels = WMAP.tables[AcquisitionTable].replace(limits), wheels_holding(wheels_nms)
    wheels.doubted, watch = doubted, MomentumWatch(wheels)
    estimate = Estimate(
        trust, momentum_body=tuple(np.add(body_nms, wheels_nms, dtype=float).tolist())
    )
    calls = [watch.calls_for_unload(table, Z_AXIS, estimate, 1.0) for _ in range(4)]
    assert calls == [False, False, False, unloads]
