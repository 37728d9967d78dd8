"""Every kind of fault on every device, in each mode that uses the device."""

import json
import re
import zlib

import numpy as np
import pytest

from hal.records import device_kind, device_names
from tests.flights import command, fault, fly_scenario, patch, set_mode
from tests.fsw.missions.wmap.cases import SCAN_COMMANDS, scan_errors, start

SENSOR_KINDS = ("dead", "frozen", "garbage", "bias")
FAULTS = [
    (device, kind)
    for devices, kinds in (
        (device_names("tara", 2), SENSOR_KINDS),
        (device_names("ast", 2), (*SENSOR_KINDS, "sign_flip")),
        (("dss", *device_names("css", 12)), SENSOR_KINDS),
        (device_names("rwa", 3), ("dead", "no_torque", "runaway", "tach_scale")),
        (device_names("rem", 8), ("dead", "stuck_open", "stuck_closed")),
        (("processor",), ("reset", "hang")),
    )
    for device in devices
    for kind in kinds
]
VALUES = {"tara": 0.002, "ast": 0.01, "dss": 0.02, "css": 0.2, "rwa": 1.1}

INERTIAL = [set_mode(20, "inertial"), command(21, "slew_rsr", euler_313_deg=[40, 20, 150])]
SPINNER = [set_mode(20, "thruster_inertial")]
# The commands that reach each mode, when the fault strikes, and the momentum on board.
MODES = {
    "observing": (SCAN_COMMANDS, 400, 1.5),
    "inertial": (INERTIAL, 40, 1.5),
    "sun_acquisition": ([], 20, 1.5),
    "safehold_iru": ([set_mode(1, "safehold_iru")], 20, 1.5),
    "safehold_css": ([set_mode(1, "safehold_css")], 20, 1.5),
    "thruster_inertial": ([set_mode(20, "thruster_inertial"), INERTIAL[1]], 40, 1.5),
    "delta_v": ([INERTIAL[0], command(60, "delta_v", duration_s=60, thrusters=[3, 4])], 70, 1.5),
    "delta_h": ([INERTIAL[0], command(60, "delta_h", bias_nms=[1, 0, 12])], 70, 1.5),
    "two_wheel_science": ([*SPINNER, set_mode(60, "two_wheel_science")], 700, 1),
    "one_wheel_science": ([*SPINNER, set_mode(60, "one_wheel_science")], 700, 1),
}
ALREADY_LOST = {"two_wheel_science": ("rwa3",), "one_wheel_science": ("rwa2", "rwa3")}
SUN_POINTING = ("sun_acquisition", "safehold_iru", "safehold_css")
ON_THRUSTERS = ("thruster_inertial", "delta_v", "delta_h")


def _uses(mode, device, kind):
    """The scan has every fault, as FDC-1 asks. An open thruster matters in any mode."""
    if mode == "observing" or kind == "stuck_open":
        return True
    return {
        "tara": mode != "safehold_css",
        "ast": mode not in SUN_POINTING,
        "dss": mode not in SUN_POINTING,
        "css": mode in SUN_POINTING,
        "rwa": device not in ALREADY_LOST.get(mode, ()),
        "rem": mode in ON_THRUSTERS,
        "processor": True,
    }[device_kind(device)]


def _quick(mode, device, kind):
    return mode == "observing" and device in (
        "tara2",
        "ast1",
        "dss",
        "css1",
        "rwa2",
        "rem5",
        "processor",
    )


CASES = [
    pytest.param(
        mode, device, kind, marks=[] if _quick(mode, device, kind) else [pytest.mark.verify]
    )
    for mode in MODES
    for device, kind in FAULTS
    if _uses(mode, device, kind)
]


def _fly(mode, device, kind):
    commands, earliest_s, momentum = MODES[mode]
    seed = zlib.crc32(f"{mode} {device} {kind}".encode())
    at_s = earliest_s + seed % (130 if earliest_s >= 400 else 10)
    value = {"value": VALUES[device_kind(device)]} if kind in ("bias", "tach_scale") else {}
    lost = ALREADY_LOST.get(mode, ())
    flight = fly_scenario(
        at_s
        + (660 if device_kind(device) in ("rwa", "processor") or kind == "stuck_open" else 150),
        command=commands,
        patch=[patch(0, "wheels", failed=3)] if lost else [],
        fault=[
            fault(at_s, device, kind, **value),
            *(fault(0, wheel, "dead") for wheel in lost[:-1]),
        ],
        **start(seed, momentum, 20),
    )
    assert flight.truth.modes[at_s - 1] == mode
    return flight, at_s


def _may_go_unseen(mode, device, kind):
    """Faults that show only once the device is asked to do something."""
    if kind in ("no_torque", "tach_scale"):
        return mode != "observing"
    if kind == "stuck_open":
        # Safehold keeps the valve shut.
        return mode.startswith("safehold")
    return kind == "stuck_closed" and not (mode == "delta_v" and device in ("rem3", "rem4"))


def _affects_control(device, kind):
    if device_kind(device) == "css":
        return False
    return kind not in ("sign_flip", "stuck_closed")


@pytest.mark.parametrize(("mode", "device", "kind"), CASES)
def test_fdc_1_any_single_fault_leaves_the_spacecraft_safe(
    measure, record_property, mode, device, kind
):
    flight, at_s = _fly(mode, device, kind)
    since = [event for event in flight.outcome.events if event.time_s >= at_s]
    naming = [event for event in since if re.search(rf"\b{device}\b", event.message)]
    detected_s = naming[0].time_s - at_s if naming else None
    dropped = [
        event.message.split()[1].rstrip(":") for event in since if event.name == "device_dropped"
    ]
    peak_deg = flight.metric("sun_angle_deg", at_s).max()
    row = {
        "mode": mode,
        "device": device,
        "kind": kind,
        "detected_s": "" if detected_s is None else f"{detected_s:g}",
        "dropped": " ".join(dropped),
        "final_mode": flight.modes()[-1],
        "peak_sun_deg": f"{peak_deg:.2f}",
    }
    record_property("fault_case", json.dumps(row))

    assert set(dropped) <= {device, "valve"}, "a sound device was blamed"
    assert naming or _may_go_unseen(mode, device, kind)
    where = "in the scan" if mode == "observing" else "in other modes"
    if kind == "stuck_open":
        open_s = max(np.flatnonzero(flight.metric(f"{device}_s", at_s)) + 1, default=0)
        if not (mode == "delta_v" and device in ("rem3", "rem4")):
            measure("FDC-1", f"Time to isolate an open thruster {where} (s)", open_s, at_most=3)
        regained_s = flight.settling_s("sun_angle_deg", 25, at_s)
        measure("FDC-1", f"Time to regain the Sun after it, {where} (s)", regained_s, at_most=600)
        return
    measure("FDC-1", f"Sun angle after any other fault {where} (deg)", peak_deg, at_most=25)
    if mode == "observing" and kind == "no_torque":
        # At some phases a wheel is asked for next to nothing, and its loss costs nothing yet.
        still_fine = scan_errors(flight, at_s, at_s + max(detected_s - 10, 0))
        assert np.all(np.less(still_fine, (0.05, 0.5, 3)))
    elif mode == "observing" and _affects_control(device, kind):
        measure("FDC-1", "Time to name a device that affects the scan (s)", detected_s, at_most=10)


@pytest.mark.parametrize("value", [-1, 0, 0.5, 0.8, 0.97, 2, 8])
def test_any_tachometer_scale_leaves_the_sun_inside_the_cone(value):
    flight = fly_scenario(
        700,
        command=SCAN_COMMANDS,
        fault=[fault(400, "rwa3", "tach_scale", value=value)],
        **start(5, 1.5, 20),
    )
    assert flight.metric("sun_angle_deg").max() < 25
    assert flight.events("on rwa3")[0].time_s <= 402
    assert not flight.events("Dropped valve")


@pytest.mark.parametrize("device", ["tara1", "ast1", "dss", "css1"])
@pytest.mark.parametrize("kind", ["frozen", "garbage", "bias"])
def test_a_sensor_that_is_faulty_from_the_start_is_the_only_one_blamed(device, kind):
    value = {"value": VALUES[device_kind(device)] * 10} if kind == "bias" else {}
    flight = fly_scenario(
        100,
        command=[set_mode(60, "inertial")],
        fault=[fault(0, device, kind, **value)],
        **start(6, 1, 20),
    )
    assert {event.message.split()[1] for event in flight.events("Dropped")} <= {f"{device}:"}
    assert flight.modes() == ["sun_acquisition", "inertial"]
    assert flight.metric("attitude_error_arcsec")[-1] < 60


def test_a_faulty_gyro_cannot_start_an_unprompted_unload():
    flight = fly_scenario(120, fault=[fault(0, "tara1", "bias", value=0.05)])
    assert not flight.metric("thruster_on_time_s").any()
    assert flight.metric("sun_angle_deg").max() < 25


@pytest.mark.parametrize(
    "keys",
    [
        {"initial": {"momentum_nms": [5, 5, 54]}},
        {"fault": [fault(1, "processor", "hang", until_s=100)]},
    ],
    ids=["gyros saturated", "main process down"],
)
def test_the_valve_is_shut_while_no_leak_could_be_noticed(keys):
    faults = [*keys.get("fault", []), fault(5, "rem5", "stuck_open")]
    flight = fly_scenario(120, **keys | {"fault": faults})
    assert flight.metric("rem5_s").sum() <= 3
