"""The Earth's shadow, and how much of the Earth a flat plate sees.

rho is the Earth's angular radius, so `sin_rho` is its radius over the distance from its centre.
"""

import math

_SUN_RADIUS = math.radians(0.2666)


def sunlight_past_cylinder(sun_height: float, sin_rho: float) -> float:
    """1 or 0, for a point Sun. `sun_height` is the cosine from the zenith to the Sun."""
    return 1.0 if sun_height > 0 or 1 - sun_height**2 > sin_rho**2 else 0.0


def sunlight_past_limb(sun_height: float, sin_rho: float) -> float:
    """The share of the Sun's disc above the limb, which is straight across so small a disc."""
    if sun_height > 0.0:
        return 1.0
    above = (math.acos(min(-sun_height, 1.0)) - math.asin(sin_rho)) / _SUN_RADIUS
    if abs(above) >= 1:
        return 1.0 if above > 0 else 0.0
    return 0.5 + (above * math.sqrt(1 - above * above) + math.asin(above)) / math.pi


def view_factor(facing: float, sin_rho: float) -> float:
    """From a flat plate to a sphere. `facing` is the cosine from its normal to the centre."""
    if facing >= sin_rho:
        return sin_rho * sin_rho * facing
    if facing <= -sin_rho:
        return 0.0
    cos_rho, across = math.sqrt(1.0 - sin_rho * sin_rho), math.sqrt(1.0 - facing * facing)
    horizon, limb = _acos(cos_rho / across), _acos(-cos_rho * facing / (sin_rho * across))
    half_chord = math.sqrt(sin_rho * sin_rho - facing * facing)
    return (horizon + sin_rho * sin_rho * facing * limb - cos_rho * half_chord) / math.pi


def _acos(cosine: float) -> float:
    """Of a cosine that rounding may have put past 1 or -1."""
    return math.acos(1.0 if cosine > 1.0 else cosine if cosine > -1.0 else -1.0)
