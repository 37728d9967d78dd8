"""How the release made tests/samples/release-1-*.tar.gz: `python -m tests.releases.make_samples`.

An archive that exists is left alone, since it stands for what users have on disk.
"""

import tarfile
import tempfile
from contextlib import chdir
from pathlib import Path

from tests.paths import SAMPLES
from tests.releases.trees import export_release, flying

KEY = "the key of the sample, and no secret"
CYCLES = 12
# The cycle's period, and a patch that the sample's store and image hold.
SPACECRAFT = {
    "wmap": (1.0, "wheel_control", "damping", 0.75),
    "cubesat": (0.1, "wheel_control", "damping", 0.75),
    "sampex": (0.5, "control", "pitch_damping", 0.75),
}
_SCENARIO = """\
spacecraft = "{name}"
duration_s = {duration_s}

[[check]]
metric = "sun_angle_deg"
max = 180

[campaign]
epoch = [2000-01-01, 2020-01-01]
"""


def make(release, name):
    """In the working directory."""
    period_s, table, key, value = SPACECRAFT[name]
    release.sunline("init", "folder", "--from", name)
    Path("key").write_text(KEY)
    Path("short.toml").write_text(
        _SCENARIO.format(name=name, duration_s=round(CYCLES * period_s, 6))
    )
    release.sunline("run", "short.toml", "--out", "run", "--no-report")
    options = ("--runs", 1, "--workers", 1, "--no-report")
    release.sunline("campaign", "short.toml", "--out", "campaign", *options)
    Path("campaign/cases.csv").unlink()
    with tempfile.TemporaryDirectory() as scratch:
        (idle := Path(scratch) / "idle.toml").write_text(
            f'spacecraft = "{name}"\nduration_s = 9000'
        )
        stored = ("--state", "state", "--key", "key")
        with flying(release, idle, release, name, Path(scratch), 5, *stored) as (*_, address):
            link = ("--to", address, "--key", "key")
            release.sunline("table", "patch", table, f"{key}={value}", *link)
            release.sunline("table", "dump", table, "--out", "table.tbl", *link)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as root:
        release = export_release(Path(root) / "release")
        for name in SPACECRAFT:
            if not (archive := SAMPLES / f"release-1-{name}.tar.gz").exists():
                (folder := Path(root) / name).mkdir()
                with chdir(folder):
                    make(release, name)
                with tarfile.open(archive, "w:gz") as files:
                    files.add(folder, name)
