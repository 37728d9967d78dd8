"""Each mode's colour, which is the same in every report."""

import colorsys
import zlib

# Blues find the Sun, greens and gold point, purples scan, browns thrust, and reds are Safehold.
_COLOURS = {
    "idle": "#9aa0a6",
    "hanging": "#3d8fb8",
    "detumble": "#7a6f9b",
    "sun_acquisition": "#0072b2",
    "sun_spin": "#56b4e9",
    "inertial": "#e69f00",
    "nadir": "#009e73",
    "ground_target": "#cc79a7",
    "orbit_rate_rotation": "#2a9d9d",
    "observing": "#a4559f",
    "two_wheel_science": "#5f8f3e",
    "one_wheel_science": "#a8b820",
    "thruster_inertial": "#c9a27e",
    "thruster_sun_hold": "#b07d48",
    "delta_v": "#8c510a",
    "delta_h": "#4d5d53",
    "safehold": "#d55e00",
    "safehold_iru": "#e8603c",
    "safehold_css": "#9e1b32",
}


def mode_colour(mode: str) -> str:
    """Any other mode, such as an extension's, takes a hue from its name. None takes a red."""
    if mode in _COLOURS:
        return _COLOURS[mode]
    hue = 0.12 + 0.76 * zlib.crc32(mode.encode(errors="replace")) / 2**32
    return "#" + bytes(round(255 * each) for each in colorsys.hls_to_rgb(hue, 0.5, 0.5)).hex()
