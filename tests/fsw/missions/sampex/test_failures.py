"""The paper's failures, flown for orbits."""

import numpy as np
import pytest

from tests.flights import command, fault, fly_scenario, set_mode
from tests.fsw.missions.sampex.flying import (
    NORMAL_CONTROL,
    ORBIT_S,
    fly_normal_control,
    named_geometry,
)

pytestmark = pytest.mark.verify

FAULT_S = 500


def stuck(bit, value, orbits, name, seed):
    faults = [fault(FAULT_S, "dss", "stuck_bit", bit=bit, value=value)]
    flight = fly_normal_control(orbits * ORBIT_S, fault=faults, **named_geometry(name, seed))
    assert flight.modes() == ["safehold", NORMAL_CONTROL]
    return flight, flight.metric("sun_angle_deg", FAULT_S)


@pytest.mark.parametrize(("value", "name", "seed"), [(0, "nine_pm", 21), (1, "equinox", 22)])
def test_spx_6_sign_bit_is_latched(measure, value, name, seed):
    flight, error = stuck(1, value, 2.5, name, seed)
    measure("SPX-6", "Sign bit stuck: mean Sun error (deg)", error.mean(), at_most=8)
    assert len(flight.events("Dropped dss")) == 1


def test_spx_6_second_bit_at_0(measure):
    flight, error = stuck(2, 0, 2, "any", 23)
    measure("SPX-6", "Second bit at 0: mean Sun error (deg)", error.mean(), at_most=8)
    assert len(flight.events("Dropped dss")) == 1


def test_spx_6_second_bit_at_1(measure):
    flight, error = stuck(2, 1, 1, "any", 24)
    measure("SPX-6", "Second bit at 1: peak Sun error (deg)", error.max(), at_most=5)
    assert not flight.events("tripped")


@pytest.mark.parametrize(("kind", "name"), [("no_torque", "nine_pm"), ("dead", "equinox")])
def test_spx_7_spins_on_without_the_wheel(measure, kind, name):
    """Nobody opens the x and z switches here: Safehold sees for itself that the wheel is gone."""
    safehold_s = 1.5 * ORBIT_S
    flight = fly_normal_control(
        2.5 * ORBIT_S,
        [set_mode(safehold_s, "safehold")],
        fault=[fault(FAULT_S, "rwa1", kind)],
        **named_geometry(name, 25),
    )
    assert flight.mode_changes()[1:] == [(1, NORMAL_CONTROL), (safehold_s, "safehold")]
    assert flight.events("on rwa1")
    error = flight.metric("sun_angle_deg", FAULT_S, safehold_s)
    measure("SPX-7", "Wheel failed: mean Sun error (deg)", error.mean(), at_most=5)
    spin = flight.metric("pitch_rate_deg_s", safehold_s)
    measure("SPX-7", "Spin kept after an orbit of Safehold (%)", 100 * spin[-1] / spin[0], 105, 95)
    assert spin[0] == pytest.approx(np.degrees(0.81 / 21.6), rel=0.1)
    assert not flight.metric("mtb1_a_m2", safehold_s).any()
    assert not flight.metric("mtb3_a_m2", safehold_s).any()
    assert flight.metric("sun_angle_deg", safehold_s).max() < 15


@pytest.mark.parametrize(("name", "seed"), [("nine_pm", 26), ("any", 27)])
def test_spx_8_safehold_without_the_x_coil(measure, name, seed):
    faults = [fault(0, "tam", "dead_coil")]
    flight = fly_scenario(2 * ORBIT_S, "sampex", fault=faults, **named_geometry(name, seed))
    error = flight.metric("sun_angle_deg")
    measure("SPX-8", "Mean Sun error in Safehold (deg)", error.mean(), at_most=8)
    assert not flight.events("Dropped")


def test_spx_8_spare_coil_restores_normal_control(measure):
    flight = fly_normal_control(
        ORBIT_S,
        [command(1500, "select_x_coil", coil="spare"), set_mode(1600, NORMAL_CONTROL)],
        fault=[fault(100, "tam", "dead_coil")],
        **named_geometry("any", 28),
    )
    assert flight.modes() == ["safehold", NORMAL_CONTROL] * 2
    error = flight.metric("sun_angle_deg", 3000)
    measure("SPX-8", "Mean Sun error on the spare coil (deg)", error.mean(), at_most=1.5)


@pytest.mark.verify
@pytest.mark.parametrize("seed", [11, 12, 13])
def test_rob_3_a_tachometer_that_gives_garbage_from_boot(measure, seed):
    garbage = fault(0, "rwa1", "garbage")
    flight = fly_normal_control(ORBIT_S / 2, fault=[garbage], **named_geometry("any", seed))
    error = flight.metric("sun_angle_deg").max()
    measure("ROB-3", "SAMPEX, garbage tachometer from boot: Sun error (deg)", error, at_most=5)
