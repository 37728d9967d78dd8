"""The compiled cycle is the same program."""

import os

import pytest

from sunline.fly.fast.cache import SWITCH, build_folder, hot_sources
from sunline.fly.fast.rewrite import rewritten
from tests.flights import sunline


def test_every_hot_module_can_be_rewritten():
    for source in hot_sources():
        assert compile(rewritten(source), str(source), "exec")


@pytest.mark.verify
@pytest.mark.skipif(not build_folder().is_dir(), reason="needs `sunline compile`")
@pytest.mark.parametrize("scenario", ["demo", "wheel_failure", "cubesat", "sampex_acquisition"])
def test_run_1_compiled_and_interpreted_runs_give_the_same_bytes(tmp_path, scenario):
    for switch in "01":
        options = ("--no-report", "--out", tmp_path / switch)
        assert (
            sunline(
                "run", scenario, *options, env=os.environ | {SWITCH: switch}, timeout=600
            ).returncode
            == 0
        )
    for name in ("telemetry.bin", "truth.csv"):
        assert (tmp_path / "0" / name).read_bytes() == (tmp_path / "1" / name).read_bytes()
