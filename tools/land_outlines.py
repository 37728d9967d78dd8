"""Write the report's land outlines from Natural Earth, as the npm package world-atlas carries it.

Run as `python -m tools.land_outlines package/land-110m.json` from the project's root.
"""

import json
import sys
from pathlib import Path

import numpy as np

OUTLINES = Path("sunline/analyse/report/land.json")
CREDIT = "Natural Earth 4.1.0, land at 1:110m (public domain). Written by tools/land_outlines.py."


def main() -> None:
    topology = json.loads(Path(sys.argv[1]).read_text())
    scale, shift = (topology["transform"][key] for key in ("scale", "translate"))
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in topology["arcs"]]
    rings = []
    for polygon in topology["objects"]["land"]["geometries"][0]["arcs"]:
        for ring in polygon:
            points = np.vstack([arcs[at] if at >= 0 else arcs[~at][::-1] for at in ring])
            # A ring runs on past 180 deg, so that it can be filled on a flat map.
            points[:, 0] = np.unwrap(points[:, 0], period=360)
            if abs(points[-1, 0] - points[0, 0]) > 180:
                points = np.vstack([points, [points[-1, 0], -90], [points[0, 0], -90]])
            rings.append(np.round(10 * points).astype(int).ravel().tolist())
    outlines = {"credit": CREDIT, "rings_tenths_of_deg": rings}
    OUTLINES.write_text(json.dumps(outlines, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
