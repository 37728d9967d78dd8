"""The architecture page's device and mode, listed in the catalogue and flown."""

import re

import sunline
from fsw.catalogue import COMMON
from sunline.cli.new_folder import write_spacecraft
from sunline.describe.spacecraft import find_spacecraft
from tests.flights import set_mode
from tests.paths import DOCS

DEVICE, MODE = re.findall(r"(?s)```python\n(.*?)```", (DOCS / "architecture.md").read_text("utf-8"))


def test_a_kind_of_device_and_a_mode_are_each_one_module(tmp_path, monkeypatch):
    folder = tmp_path / "mysat"
    write_spacecraft(folder, find_spacecraft("cubesat"))
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "page_device.py").write_text(DEVICE)
    (tmp_path / "page_mode.py").write_text(MODE)
    monkeypatch.setitem(COMMON.by_table, "horizon", "page_device")
    monkeypatch.setitem(COMMON.modes, "rate_damping", "page_mode")
    (folder / "tables" / "horizon.toml").write_text("count_deg = 0.01")
    manifest = folder / "spacecraft.toml"
    manifest.write_text(manifest.read_text().replace('"safehold",', '"safehold", "rate_damping",'))
    run = sunline.run_scenario(
        folder,
        duration_s=20,
        initial={"euler_313_deg": [0, 40, 0], "rate_deg_s": [2, -1, 1]},
        command=[set_mode(0.2, "rate_damping")],
        check=[],
        fault=[],
    )
    assert run.failures == []
    assert run["rate_deg_s"][-1] < 0.1
    assert run["sun_angle_deg"][-1] > 20
    assert any("horizon_silent tripped on ehs" in event.message for event in run.events)
