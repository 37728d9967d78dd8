"""`sunline polarity`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from sunline.analyse.hardware import Hardware
from sunline.analyse.polarity.diagnosis import Diagnosis, diagnose
from sunline.analyse.polarity.on_rig import record_on_rig, rig_stages
from sunline.analyse.polarity.on_simulator import record_simulated
from sunline.analyse.polarity.remedies import can_patch, checks_by_hand, patch_for, rewiring
from sunline.analyse.polarity.stages import Recorded, Stage
from sunline.analyse.polarity.wiring import typed_mistake
from sunline.cli.patch_file import PatchFile, as_sections
from sunline.describe.errors import InputError
from sunline.describe.spacecraft import find_spacecraft
from sunline.fly.rig.loading import FOLDER_RIG, load_rig

PATCH = "polarity.toml"

_LONGEST_BY_HAND_S = 600
# The body's response to the wheels, over the tables' prediction.
_HELD_BELOW, _SOUND_RESPONSE = 0.1, (0.7, 1.4)


def register(app: typer.Typer) -> None:
    app.command()(polarity)


def polarity(
    spacecraft: Annotated[str, typer.Argument(metavar="SPACECRAFT", help="A name or a folder.")],
    rig: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Test this rig, and not the simulator.")
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Move the rig without asking.")] = False,
    by_hand: Annotated[
        int,
        typer.Option(
            min=0,
            max=_LONGEST_BY_HAND_S,
            metavar="S",
            help="After the pulses, record S seconds while you rock the rig.",
        ),
    ] = 0,
    mistake: Annotated[
        list[str] | None,
        typer.Option(metavar="TEXT", help='Give the simulator one, such as "rwa2 reversed".'),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**32, help="Of the simulator's noise.")] = 1,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The patch.")] = Path(PATCH),
) -> None:
    """Find wrong signs and swapped devices. Exit 1, naming each."""
    if rig and mistake:
        raise InputError("--mistake: is for the simulator, and cannot go with --rig")
    if by_hand and not rig:
        raise InputError("--by-hand: needs --rig; the simulator rocks the body by itself")
    hardware = Hardware(find_spacecraft(spacecraft))
    use = "Copy its values into the spacecraft's tables, and run this again"
    patch = PatchFile(out, "polarity", "polarity patch", use)
    if rig:
        recorded = _on_rig(hardware, rig / FOLDER_RIG if rig.is_dir() else rig, yes, by_hand)
    else:
        mistakes = [typed_mistake(text, hardware) for text in mistake or ()]
        recorded = record_simulated(hardware, mistakes, seed=seed)
    diagnosis = diagnose(hardware, recorded)
    _print_faults(hardware, diagnosis)
    _print_doubts(diagnosis, could_rock=bool(rig) and not by_hand)
    patch.write(as_sections(patch_for(hardware, diagnosis.named)))
    raise typer.Exit(0 if diagnosis.is_sound else 1)


def _on_rig(hardware: Hardware, path: Path, yes: bool, by_hand_s: int) -> list[Recorded]:
    rig = load_rig(path, hardware.spacecraft)
    stages = rig_stages(hardware, rig, by_hand_s)
    if not stages:
        raise InputError(f"{path}: has no wheel or torquer to pulse; give --by-hand SECONDS")
    if pulses := [stage for stage in stages if stage.actuator]:
        print("The body must be free to turn, and will nod by about 5 degrees. One at a time:")
        for stage in pulses:
            unit = "Nm" if stage.actuator.startswith("rwa") else "A m^2"
            seconds = stage.cycles * hardware.period_s
            print(f"  {stage.actuator}  +/-{stage.level:.3g} {unit} for {seconds:.0f} s")
        if not (yes or _agrees()):
            print("sunline: nothing was moved; answer y, or give --yes", file=sys.stderr)
            raise typer.Exit(1)
    told: list[str] = []

    def announce(stage: Stage) -> None:
        if stage.actuator not in told:
            told.append(stage.actuator)
            rock = (
                f"For {by_hand_s} s, rock the body about each axis, and turn each eye to the lamp"
            )
            print(f"Pulsing {stage.actuator}" if stage.actuator else rock, flush=True)

    return record_on_rig(hardware, rig, stages, announce)


def _agrees() -> bool:
    print("Is it clear to move? [y/N] ", end="", flush=True)
    return bool(sys.stdin) and sys.stdin.readline().strip().lower() in ("y", "yes")


def _print_faults(hardware: Hardware, diagnosis: Diagnosis) -> None:
    for name in diagnosis.silent:
        print(f"SILENT     {name} never answered")
    for each in diagnosis.named:
        remedy = "the patch mends it" if can_patch(hardware, each) else rewiring(each)
        print(f"WRONG      {each}: {remedy}")
    if diagnosis.unexplained:
        print(
            "UNCLEAR    the devices contradict each other in a way that no reversal or swap clears;"
            " check the tables' axes and counts"
        )
    if diagnosis.ambiguous:
        lead = "the nearest are" if diagnosis.unexplained else "the data fit any one of"
        print(f"AMBIGUOUS  {lead}: {'; '.join(map(str, diagnosis.ambiguous))}. To tell by hand:")
        print(*(f"  {line}" for line in checks_by_hand(diagnosis.ambiguous)), sep="\n")


def _print_doubts(diagnosis: Diagnosis, could_rock: bool) -> None:
    response, (low, high) = diagnosis.response, _SOUND_RESPONSE
    if response is not None and abs(response) < _HELD_BELOW:
        print("The wheels did not turn the body. Is it free to turn?")
    elif response is not None and not (low < response < high or diagnosis.ambiguous):
        print(
            f"The wheels turned the body {response:.2g} times as far as the tables predict."
            " `sunline calibrate` finds the inertia."
        )
    if diagnosis.undecided:
        hint = "Try --by-hand 60, or by" if could_rock else "By"
        print(f"These were not shown right or wrong. {hint} hand:")
        print(*(f"  {line}" for line in checks_by_hand(diagnosis.undecided)), sep="\n")
    if diagnosis.is_sound:
        total = diagnosis.ruled_out + len(diagnosis.undecided)
        print(f"Nothing wrong was found: {diagnosis.ruled_out} of {total} mistakes are ruled out.")
