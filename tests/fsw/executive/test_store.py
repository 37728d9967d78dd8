"""The table store: crashes, damage, and files that have changed since."""

import errno
import os
import random
import threading
import time
import zlib
from contextlib import ExitStack

import pytest

from fsw.executive import store_file
from fsw.executive.state_folder import StateError
from fsw.executive.table_store import COPIES, TableStore
from fsw.services.tables import Tables
from sunline.describe.errors import InputError
from sunline.describe.spacecraft import find_spacecraft
from sunline.fly.assembly import Assembly
from sunline.fly.ground_link.replay_guard import ReplayGuard
from sunline.fly.store_attachment import StoreAttachment
from sunline.operate.errors import GroundError
from sunline.operate.transports import UdpTransport
from tests.harness import WMAP, Core, Flight, until
from tests.paths import SAMPLES
from tlm_cmd.images import decode_image, encode_image

KINDS = WMAP.software.dictionary.tables


def store_in(folder, spacecraft=WMAP):
    return TableStore(folder, spacecraft.software, spacecraft.boot.defaults)


def images(**patches):
    tables = [WMAP.tables[KINDS[name]].replace(values) for name, values in patches.items()]
    return WMAP.boot.images | {table.table_name: encode_image(table) for table in tables}


def restored(folder, spacecraft=WMAP):
    boot = store_in(folder, spacecraft).restore(spacecraft.boot)
    tables = Tables.from_images(KINDS, boot.images)
    return boot, {table.table_name: table for table in tables.values()}


def own_spacecraft(folder, **files):
    (folder / "tables").mkdir(parents=True)
    (folder / "spacecraft.toml").write_text('family = "wmap"')
    for name, text in files.items():
        (folder / "tables" / f"{name}.toml").write_text(text)
    return find_spacecraft(str(folder))


class KilledError(Exception):
    pass


class Mortal(UdpTransport):
    """Spares the test its wait for a verdict from a flight that it has killed."""

    dead = False

    def send(self, packet):
        if self.dead and threading.current_thread() is threading.main_thread():
            raise KilledError
        return super().send(packet)


def patch_until_killed(flight, share, number):
    """The last number that the tool reported as stored. Two tables carry each number.

    The kill comes after one patch, and then this share of the time that it took.
    """
    transport = Mortal("127.0.0.1", flight.port)

    def kill():
        flight.process.kill()
        transport.dead = True

    with flight.connect(transport, retry_s=0.02) as client:
        timer, began_s = None, time.monotonic()
        try:
            while True:
                value = 30 + (number + 1) / 1024
                patches = {"slew": {"sun_limit_deg": value}, "scan": {"max_momentum_nms": value}}
                assert client.patch_together(patches)[0].stored
                number += 1
                if timer is None:
                    timer = threading.Timer(share * (time.monotonic() - began_s), kill)
                    timer.start()
        except KilledError:
            timer.join()
    return number


@pytest.mark.parametrize(
    ("seed", "kills"),
    [(0, 4), *(pytest.param(seed, 50, marks=pytest.mark.verify) for seed in range(1, 5))],
)
def test_tbl_2_tables_survive_kill_9_as_the_old_or_the_new(tmp_path, measure, seed, kills):
    rng, number, wrong = random.Random(seed), 0, []
    store_in(tmp_path).save(images(slew={"sun_limit_deg": 30}, scan={"max_momentum_nms": 30}))
    for _ in range(kills):
        with Flight(state=tmp_path, pause_s=0) as flight:
            assert len(flight.printed) == 1, flight.printed
            reported = patch_until_killed(flight, rng.uniform(0, 1.2), number)
        boot, tables = restored(tmp_path)
        number = round((tables["slew"].sun_limit_deg - 30) * 1024)
        whole = tables["slew"].sun_limit_deg == tables["scan"].max_momentum_nms
        wrong.append(bool(boot.notices) or not whole or number not in (reported, reported + 1))
    measure("TBL-2", "Kills that left neither the old tables nor the new", wrong, at_most=0)


@pytest.mark.parametrize("fatal_sync", range(4))
def test_tbl_2_a_crash_at_each_step_of_a_save(tmp_path, monkeypatch, fatal_sync):
    old, new = images(scan={"sun_angle_deg": 20}), images(scan={"sun_angle_deg": 21})
    store_in(tmp_path).save(old)
    syncs = iter(range(4))

    def sync(descriptor):
        if next(syncs) == fatal_sync:
            for draft in tmp_path.glob("*.new"):
                os.truncate(draft, 40)
            raise KilledError

    with monkeypatch.context() as patched, pytest.raises(KilledError):  # noqa: PT012
        patched.setattr(os, "fsync", sync)
        store_in(tmp_path).save(new)
    boot, _ = restored(tmp_path)
    assert (boot.images, boot.notices) == (new if fatal_sync else old, ())
    assert len({(tmp_path / name).read_bytes() for name in COPIES}) == 1


@pytest.mark.parametrize("copy", COPIES)
def test_tbl_2_a_flipped_bit_gives_the_last_good_image_and_an_event(tmp_path, copy):
    rng, good = random.Random(3), images(scan={"sun_angle_deg": 20})
    store_in(tmp_path).save(good)
    data = (tmp_path / copy).read_bytes()
    # The first are in the mark, the version, the spacecraft's name and an image's length.
    for at in [0, 5, 6, 33, *rng.sample(range(len(data)), 8), len(data) - 1]:
        damaged = data[:at] + bytes([data[at] ^ 1 << rng.randrange(8)]) + data[at + 1 :]
        (tmp_path / copy).write_bytes(damaged)
        boot, _ = restored(tmp_path)
        assert boot.images == good
        assert (tmp_path / copy).read_bytes() == data
        assert (tmp_path / f"{copy}.damaged").read_bytes() == damaged
    assert Core(boot=boot).events(f"damaged in {copy}; using its last good copy")


def test_with_both_copies_damaged_it_flies_the_files_and_says_so(tmp_path):
    for name in COPIES:
        (tmp_path / name).write_bytes(b"")
    boot, _ = restored(tmp_path)
    assert boot.images == WMAP.boot.images
    assert "using the spacecraft's own tables" in boot.notices[0]


def test_tables_never_patched_follow_the_files(tmp_path):
    store_in(tmp_path).save(images(scan={"sun_angle_deg": 20}))
    spacecraft = own_spacecraft(
        tmp_path / "mine", slew="sun_limit_deg = 40", scan="sun_angle_deg = 10"
    )
    boot, tables = restored(tmp_path, spacecraft)
    assert (tables["slew"].sun_limit_deg, tables["scan"].sun_angle_deg) == (40, 20)
    assert not boot.notices


def test_a_stored_table_that_the_files_now_forbid_is_set_aside(tmp_path):
    store_in(tmp_path).save(images(scan={"sun_angle_deg": 24}, watchdog={"missed_answers": 7}))
    before = (tmp_path / COPIES[0]).read_bytes()
    boot, tables = restored(tmp_path, own_spacecraft(tmp_path / "mine", slew="sun_limit_deg = 23"))
    assert (tables["scan"].sun_angle_deg, tables["watchdog"].missed_answers) == (22.5, 7)
    assert "Stored table scan is not used" in boot.notices[0]
    assert (tmp_path / "tables.refused").read_bytes() == before


def test_the_cycle_rate_follows_the_stored_table(tmp_path):
    store_in(tmp_path).save(images(cycle={"rate_hz": 2}))
    assert restored(tmp_path)[0].period_s == 0.5


@pytest.mark.parametrize(("at", "new", "cause"), [(5, b"\2", "format 2"), (6, b"x", "of xmap")])
def test_a_store_of_a_later_release_or_another_spacecraft_is_left_alone(tmp_path, at, new, cause):
    store_in(tmp_path).save(WMAP.boot.images)
    body = (tmp_path / COPIES[0]).read_bytes()[:-4]
    body = body[:at] + new + body[at + 1 :]
    (tmp_path / COPIES[0]).write_bytes(data := body + zlib.crc32(body).to_bytes(4))
    with pytest.raises(StateError, match=cause):
        restored(tmp_path)
    assert (tmp_path / COPIES[0]).read_bytes() == data


def test_a_second_instance_is_locked_out_until_the_first_dies(tmp_path):
    with ExitStack() as stack:
        assembly = Assembly(WMAP.software, WMAP.boot, stack)
        with Flight(state=tmp_path), pytest.raises(InputError, match="other flight software"):
            StoreAttachment(tmp_path).install(assembly)
        StoreAttachment(tmp_path).install(assembly)


def test_a_full_disk_fails_the_patch_but_not_the_flight_and_is_tried_again(tmp_path, monkeypatch):
    full, write = tmp_path / "full", store_file.write_whole

    def write_unless_full(path, data):
        if full.exists():
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, data)

    full.touch()
    monkeypatch.setattr(store_file, "write_whole", write_unless_full)
    with Flight(state=tmp_path) as flight, flight.connect() as client:
        with pytest.raises(GroundError, match="a restart will undo"):
            client.patch("scan", sun_angle_deg=20)
        until(lambda: any("No space left" in event.message for event in client.events()))
        full.unlink()
        until(lambda: client.transfer.status("scan")[1] == "saved")
    assert restored(tmp_path)[1]["scan"].sun_angle_deg == 20


def test_a_disk_that_hangs_holds_up_the_tool_and_no_cycle(tmp_path, monkeypatch):
    monkeypatch.setattr(store_file, "write_whole", lambda *_: threading.Event().wait())
    with Flight(state=tmp_path) as flight, flight.connect() as client:
        client.send("table_restore", table="scan")
        cycles = client.next("status").cycles
        until(lambda: client.next("status").cycles > cycles + 50)
        assert client.transfer.status("scan")[1] == "saving"


def test_the_samples_of_format_1_still_open(tmp_path):
    scan = decode_image(
        KINDS["scan"], (SAMPLES / "scan.tbl").read_bytes(), WMAP.tables[KINDS["scan"]]
    )
    assert (scan.sun_angle_deg, scan.spin_rate_deg_s) == (20, 2.784)
    for sample in (SAMPLES / "state").iterdir():
        (tmp_path / sample.name).write_bytes(sample.read_bytes())
    boot, tables = restored(tmp_path)
    assert (tables["scan"].sun_angle_deg, tables["watchdog"].missed_answers) == (20, 7)
    assert not boot.notices
    guard = ReplayGuard(tmp_path, b"the key of the sample, and no secret")
    assert (guard.is_fresh(123456789), guard.is_fresh(123456790)) == (False, True)
    guard.close()
