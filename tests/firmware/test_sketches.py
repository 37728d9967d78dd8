"""BEN-6: the sketches, built for an Uno and run in simavr. No board has run them."""

import contextlib
import json
import math
import re
import statistics

import pytest

from fsw.executive_packets import SerialHealth
from hal.serial.line import NoAnswerError
from sunline.fly.rig.loading import load_rig
from tests.firmware import uno
from tests.flights import sunline
from tests.hal.rigs import PATIENCE_S, bridge_address, flying, logged, running

pytestmark = [
    pytest.mark.verify,
    pytest.mark.skipif(uno.lacks_tools(), reason=f"needs `apt install {uno.PACKAGES}`"),
]

SKETCHES = {path.stem: path for path in sorted(uno.FIRMWARE.glob("examples/*/*.ino"))}
WHEEL_PINS = {"rwa1": (9, 7, 8), "rwa2": (10, 11, 12)}
COIL_PINS = {"mtb1": (3, 5, 6), "mtb2": (10, 14, 15), "mtb3": (11, 16, 17)}
INERTIA, COULOMB_NM, VISCOUS_NM_S = 7.5e-5, 5e-5, 2e-7
# The bootloader takes 512 bytes, and the stack needs about 400.
FLASH_BYTES, STATIC_RAM_BYTES = 32256, 1536


@pytest.fixture(scope="module")
def workshop(tmp_path_factory):
    return uno.Workshop(tmp_path_factory.mktemp("uno"))


@pytest.fixture
def boot(workshop, tmp_path):
    """Gives a running board, and drivers made from the rig lines in its sketch's comment."""
    with contextlib.ExitStack() as stack:

        def boot(name, period_s=0.1, sketch=None):
            board = uno.Uno(workshop, sketch or SKETCHES[name])
            stack.callback(board.close)
            lines = re.findall(r"^//   (\w+ = .*)", SKETCHES[name].read_text(), re.M)
            text = "\n".join(["[devices]", *lines]).replace("/dev/ttyACM0", "uno")
            (tmp_path / "rig.toml").write_text(text)
            devices = load_rig(tmp_path / "rig.toml").devices
            return board, {device.name: device.new_driver(period_s) for device in devices}

        yield boot


def drive(board, driver, command, duration_s):
    for _ in range(round(duration_s / 0.1)):
        began_s = board.now_s
        driver.write(board, command)
        board.run(began_s + 0.1 - board.now_s)


def until_open_s(board, pins):
    began_s = board.now_s
    while not math.isnan(board.bridge(pins)) and board.now_s < began_s + 5:
        board.run(0.0005)
    return board.now_s - began_s


@pytest.mark.parametrize("name", SKETCHES)
def test_ben_6_a_sketch_fits_an_uno_boots_idle_and_answers_in_time(workshop, boot, measure, name):
    flash, ram = workshop.sizes(SKETCHES[name])
    measure("BEN-6", "Flash of a sketch (bytes)", flash, at_most=FLASH_BYTES)
    measure("BEN-6", "Static RAM of a sketch (bytes)", ram, at_most=STATIC_RAM_BYTES)
    board, drivers = boot(name)
    pins = [pins for each, pins in (WHEEL_PINS | COIL_PINS).items() if each in drivers]
    assert all(math.isnan(board.bridge(each)) for each in pins)
    times_ms = []
    for driver in 10 * list(drivers.values()):
        began_s = board.now_s
        assert driver.read(board).valid
        times_ms.append(1000 * (board.now_s - began_s))
    measure("BEN-6", "A sample's exchange at 115200 baud (ms)", times_ms, at_most=12.5)


@pytest.mark.parametrize("period_s", [0.1, 1.0])
@pytest.mark.parametrize(
    ("sketch", "name"), [("Wheel", "rwa1"), ("Wheel", "rwa2"), ("Bench", "rwa1")]
)
def test_ben_6_the_motor_stops_when_the_hold_ends(boot, measure, sketch, name, period_s):
    board, drivers = boot(sketch, period_s)
    sent_at_s, wheel = board.now_s, int(name[-1]) - 1
    drivers[name].write(board, (0.004, 1))
    assert board.bridge(WHEEL_PINS[name]) > 0.1
    until_open_s(board, WHEEL_PINS[name])
    late_ms = 1000 * (board.now_s - sent_at_s - 2.5 * period_s)
    measure("BEN-6", "Motor off, after the hold's end (ms)", late_ms, at_least=0, at_most=10)
    speed = board.speed(wheel)
    board.run(1)
    assert speed > 10
    friction_nm = COULOMB_NM + VISCOUS_NM_S * speed
    assert speed - board.speed(wheel) == pytest.approx(friction_nm / INERTIA, rel=0.05)


def test_ben_6_a_hung_sketch_is_reset_and_its_motor_stopped(boot, measure, tmp_path):
    hanging = "void loop() { board.run(); while (millis() > 500) {} }"
    sketch = tmp_path / "Hanging.ino"
    sketch.write_text(
        SKETCHES["Wheel"].read_text().replace("void loop() { board.run(); }", hanging)
    )
    board, drivers = boot("Wheel", 1.0, sketch)
    drivers["rwa1"].write(board, (0.004, 1))
    board.run(0.5 - board.now_s)
    late_ms = 1000 * until_open_s(board, WHEEL_PINS["rwa1"])
    measure("BEN-6", "Motor off, after the loop hangs (ms)", late_ms, at_least=1, at_most=300)


@pytest.mark.parametrize("torque_nm", [0.005, -0.005])
def test_ben_6_the_wheel_gives_its_torque_and_reads_its_speed(boot, measure, torque_nm):
    """Up to 450 rad/s, on a motor with 5 % more resistance than the sketch says."""
    board, drivers = boot("Bench")
    wheel, torque_errors, speed_errors = drivers["rwa1"], [], []
    for _ in range(7):
        before = board.speed()
        began_s = board.now_s
        drive(board, wheel, (torque_nm, 1), 1)
        acceleration = (board.speed() - before) / (board.now_s - began_s)
        friction_nm = math.copysign(COULOMB_NM, torque_nm) + VISCOUS_NM_S * board.speed()
        torque_errors.append(100 * abs((INERTIA * acceleration + friction_nm) / torque_nm - 1))
        true_speed, sample = board.speed(), wheel.read(board)
        speed_errors.append(abs(sample.values[0] + acceleration * sample.age_s - true_speed))
    assert abs(board.speed()) > 400
    measure("BEN-6", "Wheel torque error (%)", torque_errors, at_most=10)
    measure("BEN-6", "Tachometer error (rad/s)", speed_errors, at_most=1)


def test_a_wheel_with_its_power_off_coasts_to_rest(boot):
    board, drivers = boot("Wheel")
    drive(board, drivers["rwa1"], (0.001, 1), 0.1)
    drivers["rwa1"].write(board, (0.001, 0))
    assert math.isnan(board.bridge(WHEEL_PINS["rwa1"]))
    board.run(4)
    assert drivers["rwa1"].read(board).values == (0, 0)


@pytest.mark.parametrize("sketch", ["Torquers", "Bench"])
@pytest.mark.parametrize(
    ("name", "dipole", "duty"), [("mtb1", 0.1, 0.25), ("mtb2", -0.0006, -0.0015), ("mtb3", 9, 1)]
)
def test_a_coil_has_its_mean_duty_until_the_hold_ends(boot, sketch, name, dipole, duty):
    board, drivers = boot(sketch, 1.0)
    drivers[name].write(board, (dipole,))
    duties = [board.run(0.001) or board.bridge(COIL_PINS[name]) for _ in range(1000)]
    assert statistics.fmean(duties) == pytest.approx(duty, abs=2e-4)
    assert [each for each, pins in COIL_PINS.items() if not math.isnan(board.bridge(pins))] == [
        name
    ]
    assert until_open_s(board, COIL_PINS[name]) == pytest.approx(1.5, abs=0.01)


def test_the_imu_gives_means_since_the_last_sample(boot):
    board, drivers = boot("Imu")
    gyro, accelerometer = drivers["tara1"], drivers["acc"]
    board.move_imu((0.5, -0.25, 1), (10, -200, 0))
    for _ in range(2):
        board.run(0.1)
        rate, force = gyro.read(board), accelerometer.read(board)
    assert [v * 27.481 / 3600 for v in rate.values] == pytest.approx([10, -200, 0], rel=1e-5)
    assert force.values == pytest.approx([4.903325, -2.4516625, 9.80665])
    assert force.age_s == pytest.approx(0.06, abs=0.01)
    board.run(0.5)
    board.move_imu((0, 0, 1), (30, 0, 0))
    board.run(0.5)
    assert gyro.read(board).values[0] / 131 == pytest.approx(20, abs=0.2)


@pytest.mark.parametrize("off_s", [0.001, 0.5])
def test_an_imu_that_loses_power_is_refused_and_then_set_up_again(boot, off_s):
    board, drivers = boot("Bench")
    board.power_imu(False)
    board.run(off_s)
    board.power_imu(off_s < 0.1)
    board.run(0.07)
    with pytest.raises(NoAnswerError, match="refuses"):
        drivers["acc"].read(board)
    assert drivers["rwa1"].read(board).valid
    board.power_imu(True)
    board.run(0.4)
    assert drivers["acc"].read(board).values == pytest.approx([0, 0, 9.80665])


@pytest.mark.real_time
@pytest.mark.parametrize("name", SKETCHES)
def test_ben_6_a_sketch_passes_probe(boot, measure, tmp_path, name):
    board, drivers = boot(name)
    moves = [f"--move={each}=0.002" for each in drivers if each in WHEEL_PINS | COIL_PINS]
    with board.plugged_in(tmp_path / "uno"):
        result = sunline("probe", tmp_path / "rig.toml", *moves)
    assert result.returncode == 0, result.stdout + result.stderr
    measure("BEN-6", "Devices that fail `probe --move`", result.stdout.count("FAIL"), at_most=0)
    assert f"{len(drivers)} of {len(drivers)} devices are ready" in result.stdout
    assert result.stdout.count("went idle") == len(drivers.keys() & WHEEL_PINS)


MIXED_FLIGHT = """
spacecraft = "cubesat"
duration_s = 60
initial = { euler_313_deg = [0, 60, 20], momentum_nms = [0.003, -0.004, 0.002] }
check = [
    { metric = "sun_angle_deg", from_s = 50, max = 5 },
    { metric = "events", contains = "tripped", max = 0 },
    { metric = "events", contains = "Dropped", max = 0 },
]
"""
MIXED_RIG = """
bridge.address = "{address}"
devices.rwa1 = {{ driver = "nsp_rwa", port = "uno", address = 0x20, timeout_s = 0.025 }}
"""


@pytest.mark.real_time
def test_ben_6_it_flies_as_a_wheel_in_a_mixed_rig(boot, measure, tmp_path):
    """The CubeSat acquires the Sun with the Uno's wheel as one of its four."""
    board, _ = boot("Wheel")
    (tmp_path / "mixed.toml").write_text(MIXED_FLIGHT)
    words = ("sim", tmp_path / "mixed.toml", "--port", 0, "--out", tmp_path / "sim", "--no-report")
    with board.plugged_in(tmp_path / "uno"), running(*words) as sim:
        (tmp_path / "rig.toml").write_text(MIXED_RIG.format(address=bridge_address(sim)))
        with flying("cubesat", tmp_path / "rig.toml", tmp_path) as flight:
            assert sim.wait(60 + PATIENCE_S) == 0, sim.stdout.read()
            assert flight.wait(PATIENCE_S) == 0
    sun_angle = json.loads((tmp_path / "sim" / "summary.json").read_text())["checks"][0]
    measure("BEN-6", "Sun angle in the mixed rig (deg)", sun_angle["measured"], at_most=5)
    measure("BEN-6", "Requests in the mixed rig", board.requests, at_least=1000)
    measure(
        "BEN-6", "Requests that the Uno never answered", board.requests - board.replies, at_most=0
    )
    truth = (tmp_path / "sim" / "truth.csv").read_text().splitlines()
    twin = dict(zip(truth[0].split(","), truth[-1].split(","), strict=True))
    assert INERTIA * board.speed() == pytest.approx(float(twin["rwa1_nms"]), rel=0.25)
    assert abs(board.speed()) > 50
    health = logged(tmp_path, SerialHealth)[-1]
    measure("BEN-6", "Late or failed exchanges in the mixed rig", health.failures, at_most=0)
