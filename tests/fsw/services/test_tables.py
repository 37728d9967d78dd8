"""The table life cycle, on a main core."""

import random
import struct

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from fsw.services import table_packets as packets
from fsw.services.table_packets import (
    AbortTable,
    ActivateTable,
    DumpTable,
    PatchTable,
    RestoreTable,
    RollBackTable,
    TableChunk,
    ValidateTable,
    load_chunks,
    patch_chunks,
)
from fsw.services.table_service import MAX_STAGED, UNDO_DEPTH, patch_commands
from sunline.describe.registry import MISSIONS
from sunline.describe.spacecraft import find_spacecraft
from tests.harness import WMAP, Core, profile, verdicts
from tlm_cmd.declarations import make_table
from tlm_cmd.images import encode_image, image_crc

TABLES = WMAP.software.dictionary.tables
SCAN, SLEW = TABLES["scan"], TABLES["slew"]
ACTIVATE_SCAN = ActivateTable(table="scan")


def changed(name, **values):
    return WMAP.tables[TABLES[name]].replace(values)


@pytest.fixture
def core():
    return Core()


def test_tbl_1_a_patch_is_staged_then_swapped_in_whole_and_can_be_dumped(core):
    wanted = changed("scan", sun_angle_deg=20, spin_rate_deg_s=2)
    crc = image_crc(encode_image(wanted))
    assert not core.run(*patch_chunks(SCAN, {"sun_angle_deg": 20.0, "spin_rate_deg_s": 2.0}))
    assert not core.run(ValidateTable(table="scan", crc=crc))
    assert core.table("scan") == WMAP.tables[SCAN]
    assert not core.run(ActivateTable(table="scan", crc=crc), DumpTable(table="scan"))
    assert core.table("scan") == wanted
    assert [c.data for c in core.heard if isinstance(c, TableChunk)] == [encode_image(wanted)]


def test_tbl_1_whatever_fails_validation_changes_nothing(measure):
    inertia_key = next(key for key in TABLES["mass"].fields if "inertia" in key)
    flipped = bytearray(encode_image(changed("scan", sun_angle_deg=20)))
    flipped[-6] ^= 1
    cases = {
        "outside": patch_commands(SCAN, {"sun_angle_deg": 200.0}),
        "finite": patch_commands(SCAN, {"sun_angle_deg": float("nan")}),
        "not inside slew.sun_limit_deg": patch_commands(SCAN, {"sun_angle_deg": 30.0}),
        "length": patch_commands(TABLES["sunline_bias"], {"quaternion": (0, 0, 0, 0.5)}),
        inertia_key: patch_commands(
            TABLES["mass"], {inertia_key: ((500, 600, 0), (600, 500, 0), (0, 0, 500))}
        ),
        "the staged CRC": [
            *patch_chunks(SCAN, {"sun_angle_deg": 20.0}),
            ActivateTable(table="scan", crc=1),
        ],
        "CRC is wrong": [
            packets.LoadTable(table="scan", crc=1, size=len(flipped), offset=0, data=flipped),
            ACTIVATE_SCAN,
        ],
        "holds table 'slew'": [
            load_chunks(WMAP.boot.images["slew"])[0].replace({"table": "scan"}),
            ACTIVATE_SCAN,
        ],
    }
    tables_changed = []
    for cause, commands in cases.items():
        core = Core()
        (reason,) = core.run(*commands)
        assert cause in reason
        tables_changed.append(core.service.images != WMAP.boot.images)
    measure("TBL-1", "Tables changed by a refused patch or load", tables_changed, at_most=0)


@pytest.mark.parametrize(("offset", "size"), [(0xFFFFFFF0, 32), (SCAN.layout.size - 7, 8)])
def test_a_patch_past_the_end_is_refused(core, offset, size):
    reasons = core.run(PatchTable(table="scan", offset=offset, data=bytes(size)), ACTIVATE_SCAN)
    assert f"ends at byte {offset + size}" in reasons[0]
    assert "nothing is staged" in reasons[1]
    assert core.service.images == WMAP.boot.images


def test_a_load_with_a_chunk_missing_names_the_gap_and_can_be_finished(core):
    wanted = changed("quaternions", **profile(random.Random(1)))
    chunks, activate = load_chunks(encode_image(wanted)), ActivateTable(table="quaternions")
    missing = chunks.pop(3)
    assert core.run(*reversed(chunks), activate) == [
        "the load lacks bytes 576 to 767 of quaternions"
    ]
    assert core.service.images == WMAP.boot.images
    assert not core.run(missing, activate)
    assert core.table("quaternions") == wanted


def test_a_rejected_patch_does_not_poison_the_next(core):
    assert core.run(*patch_commands(SCAN, {"sun_angle_deg": 30.0}))
    assert not core.run(*patch_commands(SCAN, {"spin_rate_deg_s": 2.0}))
    assert core.table("scan") == changed("scan", spin_rate_deg_s=2)


def test_two_sources_neither_mix_nor_undo_each_other(core):
    core.run(*patch_chunks(SCAN, {"sun_angle_deg": 20.0}), source=1)
    assert not core.run(*patch_commands(SCAN, {"spin_rate_deg_s": 2.0}), source=2)
    assert core.table("scan") == changed("scan", spin_rate_deg_s=2)
    assert not core.run(ACTIVATE_SCAN, source=1)
    assert core.table("scan") == changed("scan", spin_rate_deg_s=2, sun_angle_deg=20)


def test_tables_that_depend_on_each_other_change_together_or_not_at_all(core):
    cone = patch_chunks(SCAN, {"sun_angle_deg": 30.0})
    activate = ActivateTable(table="all")
    assert core.run(*cone, *patch_chunks(SLEW, {"sun_limit_deg": 28.0}), activate)
    assert core.service.images == WMAP.boot.images
    assert not core.run(*cone, *patch_chunks(SLEW, {"sun_limit_deg": 35.0}), activate)
    assert (core.table("scan").sun_angle_deg, core.table("slew").sun_limit_deg) == (30, 35)
    assert "not inside" in core.run(RollBackTable(table="slew"))[0]
    assert not core.run(RollBackTable(table="scan"), RollBackTable(table="slew"))
    assert core.service.images == WMAP.boot.images


def test_an_old_image_takes_the_field_that_it_lacks_from_the_defaults(core):
    fields = {key: field for key, field in SCAN.fields.items() if key != "spin_rate_deg_s"}
    values = {key: getattr(changed("scan", sun_angle_deg=19), key) for key in fields}
    old_image = encode_image(make_table("scan", "An earlier release's.", fields)(**values))
    core.run(*patch_commands(SCAN, {"spin_rate_deg_s": 2.0}))
    assert not core.run(*load_chunks(old_image), ACTIVATE_SCAN)
    assert core.table("scan") == changed("scan", sun_angle_deg=19)


def test_activation_warns_of_a_design_that_cannot_work(core):
    assert not core.run(*patch_commands(SCAN, {"spin_rate_deg_s": 30.0}))
    assert core.events("saturate the gyros")
    assert not core.run(*patch_commands(TABLES["cycle"], {"rate_hz": 2.0}))
    assert core.events("next starts")


def test_staging_is_bounded_and_what_is_abandoned_gives_way(core):
    (chunk,) = patch_chunks(SCAN, {"sun_angle_deg": 20.0})
    core.step(*(core.packet(chunk, source) for source in range(MAX_STAGED)))
    assert "in use" in core.run(chunk, source=999)[0]
    core.step(ticks=601)
    assert not core.run(chunk, ACTIVATE_SCAN, source=999)


@pytest.mark.parametrize("family", MISSIONS)
def test_every_table_that_is_dumped_loads_as_it_is(family):
    spacecraft = find_spacecraft(family)
    core = Core(spacecraft)
    for name, image in spacecraft.boot.images.items():
        core.heard.clear()
        for offset in range(0, len(image), packets.CHUNKS_PER_DUMP * packets.CHUNK_BYTES):
            core.run(DumpTable(table=name, offset=offset))
        dumped = b"".join(each.data for each in core.heard if isinstance(each, TableChunk))
        assert not core.run(*load_chunks(dumped), ActivateTable(table=name, crc=image_crc(image)))
    assert core.service.images == spacecraft.boot.images


sources = st.sampled_from([300, 301])
# Either side of the field's range, and of the Sun limit in another table.
cones = st.sampled_from([0.5, 15.0, 20.0, 24.0, 30.0])


class LifeCycle(RuleBasedStateMachine):
    """The service against a model, with two tools whose old packets keep turning up."""

    def __init__(self):
        super().__init__()
        self.core = Core()
        self.default = WMAP.tables[SCAN].values()
        self.history = [self.default]
        self.patches, self.loads, self.sent = {}, {}, []

    def send(self, source, command, accepted):
        packet = self.core.packet(command, source)
        (reason,) = verdicts(self.core.step(packet))
        assert (not reason) == accepted, reason
        self.sent.append((packet, reason))

    def becomes(self, values):
        if values != self.history[-1]:
            self.history = [*self.history[-UNDO_DEPTH:], values]

    def staged(self, source):
        """What would be activated, or None if that would be refused."""
        if source in self.loads:
            values, halves = self.loads[source]
            values = values if len(halves) == 2 else None
        else:
            values = self.history[-1] | self.patches[source] if source in self.patches else None
        return values if values and 1 <= values["sun_angle_deg"] < 25 else None

    @rule(source=sources, key=st.sampled_from(["sun_angle_deg", "spin_rate_deg_s"]), value=cones)
    def patch(self, source, key, value):
        patch = PatchTable(table="scan", offset=SCAN.offsets[key], data=struct.pack(">d", value))
        self.send(source, patch, accepted=source not in self.loads)
        if source not in self.loads:
            self.patches.setdefault(source, {})[key] = value

    @rule(source=sources, cone=cones, halves=st.sampled_from([[0], [1], [1, 0], [0, 0, 1]]))
    def load(self, source, cone, halves):
        values = self.default | {"sun_angle_deg": cone}
        (whole,) = load_chunks(encode_image(SCAN(**values)))
        if self.loads.get(source, [None])[0] != values:
            self.loads[source] = (values, set())
        self.patches.pop(source, None)
        for half in halves:
            piece = {"offset": 50 * half, "data": whole.data[50 * half :][:50]}
            self.send(source, whole.replace(piece), accepted=True)
            self.loads[source][1].add(half)

    @rule(source=sources)
    def validate(self, source):
        self.send(source, ValidateTable(table="scan"), accepted=bool(self.staged(source)))

    @rule(source=sources, crc=st.sampled_from(["right", "none", "wrong"]))
    def activate(self, source, crc):
        values = self.staged(source)
        right = image_crc(encode_image(SCAN(**values))) if values else 0
        expected = {"right": right, "none": 0, "wrong": right ^ 1}[crc]
        accepted = bool(values) and crc != "wrong"
        self.send(source, ActivateTable(table="scan", crc=expected), accepted)
        if accepted:
            self.becomes(values)
        self.patches.pop(source, None)
        if source in self.loads and len(self.loads[source][1]) == 2:
            del self.loads[source]

    @rule(source=sources)
    def abort(self, source):
        self.send(source, AbortTable(table="scan"), accepted=True)
        self.patches.pop(source, None)
        self.loads.pop(source, None)

    @rule(source=sources)
    def roll_back(self, source):
        self.send(source, RollBackTable(table="scan"), accepted=len(self.history) > 1)
        self.history = self.history[:-1] or self.history

    @rule(source=sources)
    def restore(self, source):
        self.send(source, RestoreTable(table="scan"), accepted=True)
        self.becomes(self.default)

    @precondition(lambda self: self.sent)
    @rule(data=st.data())
    def repeat_an_old_packet(self, data):
        packet, reason = data.draw(st.sampled_from(self.sent))
        assert verdicts(self.core.step(packet)) == [reason]

    @invariant()
    def the_table_and_its_image_are_the_models(self):
        assert self.core.table("scan").values() == self.history[-1]
        assert self.core.service.images == WMAP.boot.images | {
            "scan": encode_image(SCAN(**self.history[-1]))
        }


TestLifeCycle = LifeCycle.TestCase
TestLifeCycle.settings = settings(max_examples=30, stateful_step_count=40)
