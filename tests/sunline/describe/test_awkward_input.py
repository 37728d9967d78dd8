"""Oversized files, spreadsheets' extras, pipes, locales and the usual spacecraft."""

import os
import shutil
import tomllib
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fsw.control.goals import ProfileTable
from fsw.missions.wmap.observing import ScanTable
from sunline.analyse.report.summary import read_summary
from sunline.analyse.report.truth_log import read_truth
from sunline.analyse.telemetry.log import TelemetryLog
from sunline.describe.errors import InputError
from sunline.describe.patches import read_patch
from sunline.describe.text import parse_toml
from sunline.describe.typed_values import parse_assignments, show_value
from sunline.simulate.campaign.journal import read_journal
from sunline.simulate.judging.verdict import figure
from tests.flights import sunline
from tests.paths import SAMPLES
from tlm_cmd.fields import FieldError

ASCII = os.environ | {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
DEEP, LONG = "line 2: is nested more than 8 deep", "line 2: .* of over 100 characters"


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("a." * 20000 + "a = 1", DEEP),
        ("[" + "a." * 20000 + "a]", DEEP),
        ("[[" + "a . " * 20000 + "a]]", DEEP),
        ("x = {" + "\"#\".'b.'." * 9000 + "a = 1}", DEEP),
        ('x = ["""a"""", {' + "a." * 20000 + "a = 1}]", DEEP),
        ("seed = 0x" + "f" * 5000, LONG),
        ("seed = 0b" + "1_" * 50000 + "1", LONG),
        ("duration_s = " + "9" * 400, LONG),
        ("x = [1." + "0" * 100000 + "]", LONG),
        ('x = "' + '\\"' * 50000, "not valid TOML"),
    ],
    ids=lambda value: value[:12],
)
def test_oversized_toml_is_refused_before_it_takes_memory(line, complaint):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=complaint):
            parse_toml(f"# it's a title\n{line}\n", "case.toml")
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


@given(st.lists(st.sampled_from(["a." * 9, "9" * 101, '"', "'", "#", "\\", "\n"])).map("".join))
def test_the_limits_leave_strings_and_comments_alone(text):
    literal, comment = text.replace("'", ""), text.replace("\n", "")
    document = f"a = {show_value(text)} # {comment}\nb = '''{literal}'''\n"
    assert parse_toml(document, "") == tomllib.loads(document)


def test_a_huge_number_on_the_command_line_is_refused():
    with pytest.raises(FieldError, match=r"sun_angle_deg: .* over 100 characters"):
        parse_assignments(ScanTable, ["sun_angle_deg=0x" + "f" * 5000])


@pytest.mark.parametrize("value", ["[" * 9000 + "]" * 9000, "9" * 400, "9" * 9000], ids=len)
def test_oversized_json_is_refused(tmp_path, value):
    def spoilt(sample, key):
        path = tmp_path / "spoilt.json"
        text = (SAMPLES / sample).read_text()
        path.write_text(text.replace(f'"{key}": ', f'"{key}": {value}, "{key}_": ', 1))
        return path

    with pytest.raises(InputError, match=r"spoilt\.json"):
        read_summary(spoilt("run-1/summary.json", "duration_s"))
    with (
        spoilt("cases-1.jsonl", "measured").open("rb") as file,
        pytest.raises(InputError, match=r"too deep|over 100 characters"),
    ):
        read_journal(file)


HEADER, ROWS = "time_s,q_x,q_y,q_z,q_w\n", "0,0,0,0,1\n1200.5,0.6,0,0,-0.8\n"


def with_empty_column(text, at, heading=""):
    rows = [line.split(",") for line in text.splitlines()]
    cells = [heading] + [""] * len(rows)
    return "".join(
        ",".join([*r[:at], c, *r[at:]]) + "\n" for r, c in zip(rows, cells, strict=False)
    )


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    "text",
    [
        *(with_empty_column(HEADER + ROWS, at, name) for at in (0, 2, 5) for name in ("", "note")),
        *(f"{HEADER}{units}\n{ROWS}" for units in ("s,-,-,-,-", "[s],[1],[1],[1],[1]", "(Sec)")),
    ],
)
def test_an_empty_column_or_a_row_of_units_changes_nothing(tmp_path, text, delimiter):
    (tmp_path / "burn.csv").write_text(text.replace(",", delimiter))
    expected = {"times_s": (0, 1200.5), "q_body_from_gci": ((0, 0, 0, 1), (0.6, 0, 0, -0.8))}
    assert read_patch(tmp_path / "burn.csv", ProfileTable) == expected


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [
        ("min,-,-,-,-\n" + ROWS, "line 2: time_s: 'min'"),
        ("s,0,0,0,1\n" + ROWS, "line 2: time_s: 's'"),
        ("0,0,0,0,\n5,0.6,0,0,\n", "column q_w has no values"),
        (ROWS + "1300,0,0\n", "line 4: q_z"),
    ],
)
def test_other_units_or_missing_values_are_refused(tmp_path, rows, complaint):
    (tmp_path / "burn.csv").write_text(HEADER + rows)
    with pytest.raises(InputError, match=complaint):
        read_patch(tmp_path / "burn.csv", ProfileTable)


@pytest.mark.parametrize("at", [0, 1, 3])
def test_truth_with_an_empty_column_and_units_reads_as_before(tmp_path, at):
    header, rows = (SAMPLES / "run-1/truth.csv").read_text().split("\n", 1)
    (tmp_path / "truth.csv").write_text(with_empty_column(f"{header}\ns,-,-\n{rows}", at))
    (clean,), (read,) = read_truth(SAMPLES / "run-1/truth.csv"), read_truth(tmp_path / "truth.csv")
    assert list(read.modes) == list(clean.modes)
    assert (read.attitude == clean.attitude).all()
    assert (read["time_s"] == clean["time_s"]).all()


def test_a_measured_figure_keeps_its_whole_number():
    figures = [figure(value, 4) for value in (238800, -99999.6, 9999.7, 22.5126, 1e-7)]
    assert figures == ["238800", "-100000", "10000", "22.51", "1e-07"]


WORDY = f"""description = "Cône"
spacecraft = "wmap"
duration_s = 3
[[check]]
title = "Cône ± 22.5° 角 {"long " * 35}"
metric = "momentum_nms"
max = 1234567
"""


@pytest.mark.parametrize("command", ["run", "campaign"])
def test_verdicts_are_whole_in_a_pipe_and_in_an_ascii_locale(tmp_path, command):
    (tmp_path / "cône.toml").write_text(WORDY, encoding="utf-8")
    more = ["--runs", 1, "--workers", 1] if command == "campaign" else []
    done = sunline(command, "cône.toml", "--out", "é", *more, cwd=tmp_path, env=ASCII)
    assert done.returncode == 0, done.stderr
    assert "Cone +/- 22.5deg \\u89d2 " + "long " * 35 in done.stdout
    assert "at most 1234567" in done.stdout
    assert "\ncône" in done.stdout


@pytest.mark.verify
def test_the_other_commands_work_in_an_ascii_locale(tmp_path):
    for words in (
        "init é",
        "run é --out ü",
        "report ü",
        "decode ü",
        "replay ü",
        "table list é",
        "table show scan --spacecraft é",
        "xtce é",
        "scenarios",
        "--help",
    ):
        done = sunline(*words.split(), cwd=tmp_path, env=ASCII)
        assert done.returncode == 0, (words, done.stderr)


def test_telemetry_tools_use_the_spacecraft_in_the_environment(tmp_path, monkeypatch):
    folder = shutil.copytree(SAMPLES / "spacecraft-1", tmp_path / "mine")
    monkeypatch.setenv("SUNLINE_SPACECRAFT", str(folder))
    assert TelemetryLog(SAMPLES / "run-1").spacecraft.folder == folder
    assert TelemetryLog(SAMPLES / "run-1", "wmap").spacecraft.folder is None
    monkeypatch.setenv("SUNLINE_SPACECRAFT", "sampex")
    assert TelemetryLog(SAMPLES / "run-1").spacecraft.family == "wmap"
    assert "sampex" in sunline("xtce").stdout
