"""What `sunline fly --rig` adds to the flight software."""

import sys
from pathlib import Path

from sunline.craft import Craft
from sunline.flight.assembly import Part
from sunline.rig.loading import load_rig, rig_warnings


def rig_parts(craft: Craft, path: Path) -> list[Part]:
    rig = load_rig(path, craft)
    for warning in rig_warnings(rig, craft):
        print(f"sunline: warning: {path}: {warning}", file=sys.stderr)
    return [rig]
