"""The files of `sunline calibrate --plan`, and how to use them."""

import textwrap
from pathlib import Path

from hal import host
from sunline.analyse.calibration.laboratory import BY_HAND
from sunline.analyse.calibration.manoeuvre import planned, scenario_text, sequence_text
from sunline.analyse.hardware import Hardware
from sunline.describe.errors import InputError
from sunline.describe.spacecraft import Spacecraft

SCENARIO, SEQUENCE = "manoeuvre.toml", "sequence.toml"

_HEADING = "# Written by `sunline calibrate --plan`.\n"


def write_plan(spacecraft: Spacecraft, folder: Path) -> None:
    """It replaces only an earlier plan."""
    hardware = Hardware(spacecraft)
    manoeuvre = planned(hardware)
    named = spacecraft.argument
    texts = {
        SCENARIO: scenario_text(hardware, manoeuvre, named),
        SEQUENCE: sequence_text(manoeuvre),
    }
    files = {folder / name: text for name, text in texts.items() if text}
    for path in files:
        if path.exists() and not path.read_bytes().startswith(_HEADING.rstrip().encode()):
            raise InputError(f"{path}: is not an earlier plan, and would be overwritten")
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in files.items():
        path.write_text(_HEADING + text, encoding="utf-8")
    own = f" --spacecraft {host.shell_line(named)}" * (named != spacecraft.name)
    print(f"{manoeuvre.about}, for {manoeuvre.duration_s:.0f} s.\nOn the simulator:")
    print(f"  sunline run {host.shell_line(str(folder / SCENARIO))} --out runs/manoeuvre")
    print(f"  sunline calibrate runs/manoeuvre{own}\nIn flight, or on a rig:")
    print(f"  sunline table patch telemetry raw_period_s={hardware.period_s:g}")
    if texts[SEQUENCE]:
        print(f"  sunline send --file {host.shell_line(str(folder / SEQUENCE))}")
    for step in (step for step in manoeuvre.steps if step.table):
        values = " ".join(f"{key}={value}" for key, value in step.values.items())
        print(f"  sunline table patch {step.name} {values}  # after {step.at_s:.0f} s")
    print(f"  sunline table patch telemetry raw_period_s=0  # after {manoeuvre.duration_s:.0f} s")
    print(f"  sunline calibrate LOGS{own}")
    if hardware.in_a_lab:
        print(
            textwrap.fill(
                f"For the gyro's scales and the magnetometer, record this too: {BY_HAND}."
            )
        )
