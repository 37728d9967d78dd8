"""Each of the ten stored formats, as the release wrote it for each of its spacecraft."""

import shutil
import tomllib
from contextlib import ExitStack, closing

import pytest
from typer.testing import CliRunner

from fsw.executive.recording import RecordedEnd, read_recording
from sunline.analyse.report.summary import read_summary
from sunline.analyse.telemetry.log import TelemetryLog
from sunline.cli.app import build_app
from sunline.describe.spacecraft import find_spacecraft
from sunline.fly.assembly import Assembly
from sunline.fly.ground_link.replay_guard import ReplayGuard
from sunline.fly.rig.loading import load_rig, read_rig_file
from sunline.fly.store_attachment import StoreAttachment
from sunline.simulate.campaign.journal import read_journal
from sunline.simulate.runs.bench import Bench
from sunline.simulate.scenario.library import load_simulation
from tests.releases.make_samples import CYCLES, KEY, SPACECRAFT
from tlm_cmd.images import decode_image

pytestmark = pytest.mark.parametrize("name", SPACECRAFT)


@pytest.fixture
def stored(released, name):
    return released / name


def plain(value):
    return list(map(plain, value)) if isinstance(value, tuple | list) else value


def test_a_table_image_opens(stored, name):
    _, table, key, value = SPACECRAFT[name]
    kind = find_spacecraft(name).software.dictionary.table(table)
    assert getattr(decode_image(kind, (stored / "table.tbl").read_bytes()), key) == value


@pytest.mark.parametrize("flown_as", ["shipped", "folder"])
def test_a_table_store_opens(stored, name, flown_as, tmp_path):
    spacecraft = find_spacecraft(name if flown_as == "shipped" else str(stored / "folder"))
    table = SPACECRAFT[name][1]
    with ExitStack() as stack:
        assembly = Assembly(spacecraft.software, spacecraft.boot, stack)
        assembly.install([StoreAttachment(shutil.copytree(stored / "state", tmp_path / "state"))])
    assert not assembly.boot.notices
    images = assembly.boot.images
    assert images[table] == (stored / "table.tbl").read_bytes()
    # The simulator uplinked SAMPEX's orbit.
    patched = {table, "ephemeris"} if name == "sampex" else {table}
    assert {each for each in images if images[each] != spacecraft.boot.images[each]} == patched


def test_a_key_counter_opens(stored):
    (file,) = (stored / "state").glob("counter.*")
    highest = int.from_bytes(file.read_bytes()[6:14])
    with closing(ReplayGuard(stored / "state", KEY.encode())) as guard:
        assert (guard.is_fresh(highest), guard.is_fresh(highest + 1)) == (False, True)


def test_a_spacecraft_folder_keeps_every_value(stored):
    spacecraft = find_spacecraft(str(stored / "folder"))
    files = list((stored / "folder/tables").glob("*.toml"))
    assert len(files) >= 18
    for file in files:
        table = spacecraft.tables[spacecraft.software.dictionary.table(file.stem)]
        written = tomllib.loads(file.read_text())
        read = {key: plain(getattr(table, key)) for key in written}
        assert read == {key: plain(table.fields[key].parse(key, v)) for key, v in written.items()}


def test_a_scenario_opens(stored, name):
    written = tomllib.loads((stored / "folder/scenario.toml").read_text())
    bench = Bench(load_simulation(stored / "folder"))
    assert bench.ticks == round(written["duration_s"] / SPACECRAFT[name][0])
    assert len(bench.simulation.scenario.check) == len(written["check"])


def test_a_rig_file_opens(stored):
    written = tomllib.loads((stored / "folder/rig.toml").read_text())
    load_rig(stored / "folder/rig.toml", find_spacecraft(str(stored / "folder")))
    read = read_rig_file(stored / "folder/rig.toml").devices
    assert {device: entry.driver for device, entry in read.items()} == {
        device: entry["driver"] for device, entry in written["devices"].items()
    }


def test_telemetry_opens_whole(stored, name):
    log = TelemetryLog(stored / "run")
    (batch,) = log.batches()
    assert {"status", "attitude", "devices", "monitors"} <= batch.keys()
    assert not log.notes()


def test_a_recording_opens_and_replays(stored, name):
    start, *cycles, end = read_recording(stored / "run/inputs.bin")
    assert (start.boot.period_s, end) == (SPACECRAFT[name][0], RecordedEnd(CYCLES))
    sent = b"".join(packet for cycle in cycles for packet in cycle.downlink)
    assert sent == (stored / "run/telemetry.bin").read_bytes()
    # The flight code has changed since, so its outputs may differ.
    words = ["replay", str(stored / "run")]
    done = CliRunner().invoke(build_app("replay"), words, catch_exceptions=False)
    assert ("to differ is in cycle" in done.output) == bool(done.exit_code), done.output


def test_a_run_summary_opens(stored, name):
    summary = read_summary(stored / "run/summary.json")
    assert summary.spacecraft == find_spacecraft(name).family
    assert (summary.passed, summary.checks[0].max) == (True, 180)


def test_a_campaign_journal_opens(stored):
    with (stored / "campaign/cases.jsonl").open("rb") as file:
        _, (result,) = read_journal(file)
    assert (result.number, result.passed, result.checks[0].max) == (1, True, 180)
