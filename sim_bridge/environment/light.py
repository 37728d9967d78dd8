"""The Earth's shadow, and how much of the Earth a flat plate sees.

`edge` is the sine of the Earth's angular radius: its radius over the distance from its centre.
"""

import math

_SUN_RADIUS = math.radians(0.2666)


def sunlight_past_cylinder(sun_height: float, edge: float) -> float:
    """1 or 0, for a point Sun. `sun_height` is the cosine from the zenith to the Sun."""
    return 1.0 if sun_height > 0 or 1 - sun_height**2 > edge**2 else 0.0


def sunlight_past_limb(sun_height: float, edge: float) -> float:
    """The share of the Sun's disc above the limb, which is straight across so small a disc."""
    if sun_height > 0:
        return 1.0
    above = (math.acos(min(-sun_height, 1.0)) - math.asin(edge)) / _SUN_RADIUS
    if abs(above) >= 1:
        return 1.0 if above > 0 else 0.0
    return 0.5 + (above * math.sqrt(1 - above * above) + math.asin(above)) / math.pi


def view_factor(facing: float, edge: float) -> float:
    """From a flat plate to a sphere. `facing` is the cosine from its normal to the centre."""
    if abs(facing) >= edge:
        return edge * edge * max(facing, 0.0)
    level, across = math.sqrt(1 - edge * edge), math.sqrt(1 - facing * facing)
    horizon = math.acos(min(level / across, 1.0))
    limb = math.acos(max(-1.0, min(-level * facing / (edge * across), 1.0)))
    half_chord = math.sqrt(edge * edge - facing * facing)
    return (horizon + edge * edge * facing * limb - level * half_chord) / math.pi
