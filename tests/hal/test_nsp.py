"""The NSP link layer, our payloads and the Sinclair wheels, byte for byte."""

import re
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hal.records import Sample, SensorFrame
from hal.serial import nsp, payloads
from hal.serial.line import NoAnswerError
from hal.serial.nsp import Deframer, Message
from sim_bridge.emulators.nsp_devices import PayloadEmulator, SinclairEmulator
from sim_bridge.emulators.umbilical import UmbilicalEmulator
from sunline.fly.rig.spacecraft_facts import default_driver
from sunline.simulate.runs.bench import Bench
from sunline.simulate.scenario.library import simulation_from
from tests.hal.rigs import Wire, device
from tests.paths import DOCS

PROTOCOL_PAGE = DOCS / "serial-protocol.md"

octets = st.integers(0, 255)
awkward = st.lists(st.sampled_from([0xC0, 0xDB, 0xDC, 0xDD]) | octets, max_size=12).map(bytes)
messages = st.builds(Message, octets, octets, octets, awkward)


def wired(emulator, sample, now_s=0.0):
    emulator.present(sample)
    deframer = Deframer()

    def far_end(data):
        replies = [(each, emulator.hear(each, now_s)) for each in deframer.feed(data)]
        return b"".join(r.framed() for asked, r in replies if r and asked.control & nsp.POLL)

    return Wire(far_end)


def unframed(data):
    return data.strip(b"\xc0").hex(" ").upper()


def test_crc_gives_the_catalogue_check_value():
    assert nsp.crc16(b"123456789") == 0x6F91


@given(st.lists(messages, max_size=4), st.data())
def test_hil_2_frames_joined_and_split_anywhere_all_come_in_order(sent, data):
    stream, deframer, heard = b"".join(each.framed() for each in sent), Deframer(), []
    while stream:
        size = data.draw(st.integers(1, len(stream)))
        heard, stream = heard + deframer.feed(stream[:size]), stream[size:]
    assert (heard, deframer.bad_frames) == (sent, 0)


@given(st.lists(messages, min_size=2, max_size=2))
def test_hil_2_frames_split_at_every_byte(sent):
    deframer, stream = Deframer(), b"".join(each.framed() for each in sent)
    assert [m for byte in stream for m in deframer.feed(bytes([byte]))] == sent


@given(st.binary(max_size=40), messages)
def test_hil_2_noise_does_not_cost_the_frame_after_it(noise, message):
    assert Deframer().feed(noise + message.framed())[-1] == message


def test_no_flipped_bit_gets_through():
    frame = Message(0x11, 0x20, 0xA7, b"\x15\0\0\0\xc0").framed()
    for bit in range(8, 8 * len(frame) - 8):
        damaged = (int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame))
        assert Deframer().feed(damaged) == []


def test_a_frame_that_never_ends_is_let_go():
    deframer = Deframer()
    deframer.feed(bytes(nsp.MAX_FRAME_BYTES + 1))
    assert deframer.bad_frames == 1


def test_sinclair_requests_match_a_third_partys_test_program():
    """The vectors are for an RW-0.003 at 0x26."""
    driver, wire = device("rwa1", "sinclair", address=0x26, model="rw-0.003").new_driver(1), Wire()
    driver.start(wire)
    with pytest.raises(NoAnswerError):
        driver.read(wire)
    assert [unframed(each) for each in wire.sent] == [
        "26 11 01 00 10 00 00 8B 80",
        "26 11 87 15 49 9E",
    ]
    assert unframed(Message(0x26, 0x11, 0x87, b"\x03").framed()) == "26 11 87 03 FE EB"


def test_sinclair_torque_and_an_escaped_speed():
    driver = device("rwa1", "sinclair", address=0x20, model="rw4-12").new_driver(1)
    wire = Wire(lambda sent: bytes.fromhex("11 20 A7 15 00 00 00 DB DC C3 0D C0"))
    assert driver.read(wire) == Sample((-2.0, 1.0))
    with pytest.raises(NoAnswerError):
        driver.write(wire, (0.001, 1.0))
    assert unframed(wire.sent[1]) == "20 11 88 00 12 6F 12 83 3A 92 BA"


@pytest.mark.parametrize(("model", "mode"), [("rw4-12", 0x12), ("legacy", 0x16)])
def test_sinclair_models_have_their_own_torque_mode_and_no_timeout(model, mode):
    wheel = device("rwa1", "sinclair", address=0x20, model=model, torque_sign=-1)
    driver, emulator = wheel.new_driver(1), SinclairEmulator(wheel)
    wire = wired(emulator, Sample((3.5, 1.0)))
    driver.start(wire)
    assert driver.read(wire).values == (3.5, 1.0)
    driver.write(wire, (0.25, 1.0))
    assert Deframer().feed(wire.sent[-1])[0].data == bytes([0, mode, 0, 0, 0x80, 0xBE])
    assert emulator.take_command(1e6) == (0.25, 1.0)
    driver.stop(wire)
    assert emulator.take_command(1e6) == (0.0, 0.0)


@pytest.mark.parametrize(
    ("wheel", "kind"),
    [
        (device("rwa1", "sinclair", address=0x20, model="legacy"), SinclairEmulator),
        (device("rwa1", "nsp_rwa", address=0x20), PayloadEmulator),
    ],
)
def test_hil_2_a_late_answer_is_never_taken_for_the_next(wheel, kind):
    driver, emulator, held = wheel.new_driver(1), kind(wheel), []
    answer = wired(emulator, Sample((1.0, 1.0))).far_end
    driver.start(Wire(answer))
    with pytest.raises(NoAnswerError):
        driver.read(Wire(lambda sent: held.append(answer(sent)) or b""))
    emulator.present(Sample((2.0, 1.0)))
    assert driver.read(Wire(lambda sent: held[0] + answer(sent))).values[0] == 2.0
    assert driver.health.late_answers == 1


def test_a_legacy_wheel_refuses_everything_until_it_is_started_and_is_then_left_for_10_ms():
    wheel = device("rwa1", "sinclair", address=0x26, model="legacy")
    driver, times = wheel.new_driver(1), []
    answer = wired(SinclairEmulator(wheel), Sample((3.5, 1.0))).far_end
    wire = Wire(lambda sent: times.append(time.monotonic()) or answer(sent))
    with pytest.raises(NoAnswerError, match="refuses"):
        driver.read(wire)
    driver.start(wire)
    assert driver.read(wire).values == (3.5, 1.0)
    assert unframed(wire.sent[1]) == "26 11 01 00 10 00 00 8B 80"
    assert times[2] - times[1] >= 0.01


def test_a_legacy_wheel_starts_though_its_timeout_is_shorter_than_its_start():
    wheel = device("rwa1", "sinclair", address=0x26, model="legacy")
    driver, wire = wheel.new_driver(1), wired(SinclairEmulator(wheel), Sample((3.5, 1.0)))
    wire.deadline = time.monotonic()
    driver.start(wire)
    with pytest.raises(NoAnswerError, match="still starting"):
        driver.read(wire)
    wire.deadline += 60
    driver.start(wire)
    assert (driver.read(wire).values, len(wire.sent)) == ((3.5, 1.0), 2)


LAYOUTS = [each for each in vars(payloads).values() if isinstance(each, payloads.Layout)]


@given(st.sampled_from([n for each in LAYOUTS for n in (each.sample, each.command)]), st.data())
def test_values_are_packed_as_they_are_declared(numbers, data):
    fields = {each.name: data.draw(st.integers(0, 255)) for each in numbers.declaration.subcons}
    values = tuple(v / 1e6 if name.endswith("_us") else v for name, v in fields.items())
    assert numbers.pack(values) == numbers.declaration.build(fields)
    assert numbers.unpack(numbers.pack(values)) == values


def test_a_device_of_another_kind_refuses_and_does_not_move():
    thruster = PayloadEmulator(device("rem1", "nsp_rem", address=0x20))
    with pytest.raises(NoAnswerError, match="refuses"):
        device("mtb1", "nsp_mtb", address=0x20).new_driver(1).write(
            wired(thruster, Sample(())), (1.0,)
        )
    assert thruster.take_command(0) is None


@given(octets, st.binary(max_size=4), st.binary(max_size=12))
def test_emulators_answer_any_sound_frame(control, head, data):
    emulator = PayloadEmulator(device("rwa1", "nsp_rwa", address=0x20))
    emulator.present(Sample((0.0, 1.0)))
    for start in (head, payloads.RWA.header(0)):
        assert emulator.hear(Message(0x20, 0x11, control, start + data), 0).source == 0x20


@pytest.mark.parametrize(
    ("name", "command", "lapsed"),
    [("rwa1", (0.25, 1.0), (0.0, 1.0)), ("mtb1", (8.0,), (0.0,)), ("valve", (1.0,), (0.0,))],
)
def test_hil_3_a_command_lapses_when_no_other_follows(name, command, lapsed):
    actuator = device(name, f"nsp_{name.rstrip('1')}", address=0x20)
    emulator = PayloadEmulator(actuator)
    actuator.new_driver(1).write(wired(emulator, Sample(()), now_s=100), command)
    assert [emulator.take_command(now_s) for now_s in (102.4, 102.6)] == [command, lapsed]


def test_a_pulse_is_fired_once():
    thruster = device("rem1", "nsp_rem", address=0x20)
    emulator = PayloadEmulator(thruster)
    thruster.new_driver(1).write(wired(emulator, Sample(())), (0.04,))
    assert [emulator.take_command(0), emulator.take_command(1)] == [(0.04,), None]


def test_the_umbilical_delivers_each_command_once_though_answers_are_lost():
    link = device("umbilical", "umbilical", address=0x7F)
    driver, emulator = link.new_driver(1), UmbilicalEmulator(link)
    wire = wired(emulator, None)
    for tick, packet in enumerate([b"one", b"two", b"three"]):
        emulator.offer(SensorFrame(tick, 0.0, {}, [packet]))
        with pytest.raises(NoAnswerError):
            driver.read(Wire(lambda sent: wire.far_end(sent)[:-3]))
        driver.read(wire)
    driver.read(wire)
    assert list(driver.uplink) == [b"one", b"two", b"three"]


SAMPLES = {
    "nsp_rwa": ("-2 rad/s, powered", Sample((-2.0, 1.0))),
    "nsp_tara": ("100 and -0.5 counts/s", Sample((100.0, -0.5))),
    "nsp_ast": ("[0.5, 0.5, -0.5, 0.5], 0.2 s old", Sample((0.5, 0.5, -0.5, 0.5), True, 0.2)),
    "nsp_dss": ("1000, -1000, head 2", Sample((1000, -1000, 2))),
    "nsp_dss_gray": ("no Sun", Sample((0, 0), False)),
    "nsp_css": ("4000 counts", Sample((4000,))),
    "nsp_tam": ("1, 2 and -3 counts", Sample((1, 2, -3))),
    "nsp_acc": ("0.5, -0.25 and 9.75 m/s²", Sample((0.5, -0.25, 9.75))),
    "nsp_rem": ("answers", Sample(())),
    "nsp_valve": ("open", Sample((1,))),
    "nsp_mtb": ("answers", Sample(())),
}
COMMANDS = {
    "nsp_rwa": ("0.125 Nm, powered", (0.125, 1)),
    "nsp_rem": ("40 ms", (0.04,)),
    "nsp_valve": ("shut", (0,)),
    "nsp_mtb": ("-10 A m²", (-10.0,)),
}


def example_row(name, meaning, sample, command=None):
    unit = device("any", name, address=0x20)
    driver, emulator = unit.new_driver(1), PayloadEmulator(unit)
    driver._sequence, wire = 6, wired(emulator, sample)
    if command:
        driver.write(wire, command)
        assert emulator.take_command(0) == command
    else:
        assert driver.read(wire) == sample
    request, reply = (each[0].hex(" ").upper() for each in (wire.sent, wire.received))
    return f"| `{name}` | {meaning} | `{request}` | `{reply}` |"


def example_rows():
    return [example_row(name, *each) for name, each in SAMPLES.items()] + [
        example_row(name, meaning, Sample(()), each) for name, (meaning, each) in COMMANDS.items()
    ]


def test_the_protocol_pages_examples_are_what_goes_on_the_wire():
    assert re.findall(r"^\|.*`C0 .*", PROTOCOL_PAGE.read_text("utf-8"), re.M) == example_rows()


@pytest.mark.parametrize("family", ["wmap", "sampex"])
def test_the_protocol_pages_byte_counts(family):
    simulation, sizes = simulation_from({"spacecraft": family, "duration_s": 1}), [0, 0]
    for name, sample in Bench(simulation).simulator.read().items():
        unit = device(name, default_driver(simulation.spacecraft, name), address=0x20)
        driver, wire = unit.new_driver(1), wired(PayloadEmulator(unit), sample)
        driver.read(wire)
        driver.write(wire, None)
        for message in Deframer().feed(b"".join(wire.sent + wire.received)):
            sizes[message.command == payloads.COMMAND] += len(message.packed()) + 2
    row = f"| `{family}` | {sizes[0]} | {sizes[1]} | {sum(sizes) / 11.52:.0f} |"
    assert row in PROTOCOL_PAGE.read_text("utf-8")


@given(st.binary(max_size=20))
def test_the_crc_is_as_the_protocol_page_describes_it(data):
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0x8408 if crc & 1 else crc >> 1
    assert nsp.crc16(data) == crc


def test_the_protocol_pages_refusal_is_what_goes_on_the_wire():
    asked, refusal = re.findall(r"[a-z,] `(C0 [^`]*)`", PROTOCOL_PAGE.read_text("utf-8"))
    wheel = PayloadEmulator(device("rwa1", "nsp_rwa", address=0x20))
    assert wired(wheel, Sample((0.0, 1.0))).far_end(bytes.fromhex(asked)) == bytes.fromhex(refusal)
