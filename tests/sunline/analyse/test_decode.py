"""Telemetry files to CSV, whatever has happened to them."""

import csv
import io
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fsw.services.status import Attitude
from sunline.analyse.telemetry import scanner
from sunline.analyse.telemetry.csv_export import write_folder, write_one
from sunline.analyse.telemetry.log import TelemetryLog
from sunline.describe.errors import InputError
from sunline.describe.registry import MISSIONS, flight_software
from tests.flights import sunline
from tests.paths import SAMPLES
from tests.tlm_cmd.packets import EPOCH_S, blank, drawn, raw, slots, status
from tlm_cmd.columns import columns_of
from tlm_cmd.declarations import EventReport

SAMPLE = SAMPLES / "telemetry.bin"


def log_of(folder, *packets, **options):
    (folder / "telemetry.bin").write_bytes(b"".join(packets))
    return TelemetryLog(folder, **options)


def rows_of(log, kind):
    write_one(log, kind, text := io.StringIO())
    return list(csv.DictReader(io.StringIO(text.getvalue())))


def event(message, time_s=0):
    return raw(EventReport(number=1, message=message), time_s, subtype=3)


@pytest.mark.parametrize("family", MISSIONS)
def test_every_value_of_every_packet_reaches_its_column(family, tmp_path):
    rng = random.Random(4)
    records = [drawn(kind, rng) for kind in flight_software(family).dictionary.telemetry.values()]
    log = log_of(tmp_path, status(family), *map(raw, records))
    for record in records:
        row = rows_of(log, type(record))[-1]
        for name, key, field, slot in columns_of(type(record)):
            value = getattr(record, key)
            item = len(value) if slot is None else [*slots(value), *[""] * field.slots][slot]
            expected = f"0x{item.hex()}" if isinstance(item, bytes) else item
            assert row[name] == str(int(item) if isinstance(item, bool) else expected), name
    assert log.notes() == []


@given(st.data())
def test_damage_costs_only_the_packets_that_it_touches(tmp_path_factory, data):
    """Blocks are made small, so that packets and damage lie across their ends."""
    sound, parts, lost = [], [], 0
    for number in range(60):
        packet = event("x", number)
        harm = data.draw(st.sampled_from(["none"] * 4 + ["cut", "flip", "junk"]))
        if harm == "cut":
            packet = packet[: data.draw(st.integers(1, len(packet) - 3))]
        elif harm == "flip":
            bit = 1 << data.draw(st.integers(0, 8 * len(packet) - 1))
            packet = (int.from_bytes(packet) ^ bit).to_bytes(len(packet))
        elif harm == "junk":
            packet = data.draw(st.binary(min_size=1, max_size=20))
        else:
            sound.append(EPOCH_S + number)
        parts.append(packet)
        lost += 0 if harm == "none" else len(packet)
    path = tmp_path_factory.getbasetemp() / "damaged.bin"
    path.write_bytes(b"".join(parts))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scanner, "_BLOCK_BYTES", data.draw(st.sampled_from([500, 4097, 1 << 20])))
        damage = scanner.Damage()
        found = [packet.time_s for packet in scanner.scan(path, damage)]
    assert (found, damage.skipped_bytes) == (sound, lost)


def test_a_later_release_may_lengthen_or_shorten_a_packet_or_add_one(tmp_path):
    record = blank(Attitude, mode="inertial", sun_angle_deg=2.5, momentum_nms=(1.0, 2.0, 3.0))
    log = log_of(
        tmp_path,
        status(),
        raw(record, edit=lambda data: data + b"more"),
        raw(record, edit=lambda data: data[: 2 + Attitude.offsets["momentum_nms"]]),
        raw(record, edit=lambda data: (999).to_bytes(2) + data[2:]),
    )
    rows = rows_of(log, Attitude)
    assert [(r["sun_angle_deg"], r["momentum_nms_z"]) for r in rows] == [
        ("2.5", "3.0"),
        ("2.5", ""),
    ]
    assert "structure 999" in log.notes()[0]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-A1", "@SUM(A1)", "\t=1", "\r=1", " =1", "a;=1"])
def test_text_never_becomes_a_formula(tmp_path, text):
    (row,) = rows_of(log_of(tmp_path, status(), event(text)), EventReport)
    assert row["message"].split(";")[-1].startswith("'")
    assert row["severity"] == "medium"


def test_a_rotated_set_is_read_in_order(tmp_path):
    (tmp_path / "telemetry.000009.bin").write_bytes(status() + event("first"))
    (tmp_path / "telemetry.000010.bin").write_bytes(event("second"))
    rows = rows_of(log_of(tmp_path, event("third")), EventReport)
    assert [row["message"] for row in rows] == ["first", "second", "third"]


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"", "holds no telemetry packet"),
        (b"time_s,mode\n", "holds no telemetry packet"),
        (event("x"), "give --spacecraft"),
        (status("hubble"), "is from 'hubble'"),
    ],
)
def test_a_file_that_cannot_be_read_is_refused(tmp_path, content, complaint):
    with pytest.raises(InputError, match=complaint):
        log_of(tmp_path, content)


def test_the_wrong_spacecraft_is_refused(tmp_path):
    with pytest.raises(InputError, match="is from wmap, not sampex"):
        log_of(tmp_path, status(), spacecraft="sampex")


def test_only_an_earlier_decoding_is_overwritten(tmp_path):
    write_folder(log_of(tmp_path, status(), event("x")), tmp_path)
    write_folder(log := log_of(tmp_path, status()), tmp_path)
    assert not (tmp_path / "event.csv").exists()
    (tmp_path / "event.csv").write_text("mine")
    with pytest.raises(InputError, match="would be overwritten"):
        write_folder(log, tmp_path)
    assert (tmp_path / "status.csv").exists()


def test_the_command_reports_a_cut_file_and_keeps_the_rest(tmp_path):
    (tmp_path / "pass.bin").write_bytes(event("whole") + event("cut")[:30])
    done = sunline("decode", tmp_path / "pass.bin", "--spacecraft", "wmap")
    assert done.returncode == 0
    assert "skipped 30 bytes at 183: cut short" in done.stderr
    assert "2001-09-09T01:46:40.000Z" in (tmp_path / "pass_csv" / "event.csv").read_text()


def test_the_sample_from_the_first_release_still_decodes():
    log = TelemetryLog(SAMPLE)
    first = rows_of(log, Attitude)[0]
    assert (first["utc"], first["mode"]) == ("2001-06-30T21:13:00.000Z", "sun_acquisition")
    assert float(first["sun_angle_deg"]) == pytest.approx(140, abs=0.05)
    assert "started in sun_acquisition" in rows_of(log, EventReport)[0]["message"]
    assert log.notes() == []
