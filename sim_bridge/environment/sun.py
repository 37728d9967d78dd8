"""The Sun's geometric direction from the Earth's centre and the Earth's velocity, in J2000."""

import erfa

from sim_bridge.environment.orbit import DAY_S, UNIX_EPOCH_JD
from sim_bridge.maths import ZERO, Vec, direction, length, plus, scaled, vec

# TT - UTC stays within 12 s of this from 1990 on, and the Sun moves 0.5 arcsec in that time.
_TT_MINUS_UTC_S = 69.184
_KNOT_SPACING_S = 3600.0


def sun_direction(unix_s: float) -> Vec:
    earth, _ = erfa.epv00(UNIX_EPOCH_JD, (unix_s + _TT_MINUS_UTC_S) / DAY_S)
    return direction(vec(-earth["p"]))


def earth_velocity(unix_s: float) -> Vec:
    """About the solar system's barycentre, as a share of the speed of light."""
    _, earth = erfa.epv00(UNIX_EPOCH_JD, (unix_s + _TT_MINUS_UTC_S) / DAY_S)
    return vec(earth["v"] / erfa.DC)


class Sun:
    """Interpolates between hourly directions, which is good to a milliarcsecond."""

    def __init__(self) -> None:
        self._knot: float | None = None
        self._start = self._change = (0.0, 0.0, 0.0)
        # Held for the hour, which is good to 0.01 arcsec of aberration.
        self.earth_velocity = ZERO

    def at(self, unix_s: float) -> Vec:
        knot = unix_s // _KNOT_SPACING_S
        if knot != self._knot:
            self._knot = knot
            self._start = sun_direction(knot * _KNOT_SPACING_S)
            self._change = plus(sun_direction((knot + 1) * _KNOT_SPACING_S), self._start, -1.0)
            self.earth_velocity = earth_velocity((knot + 0.5) * _KNOT_SPACING_S)
        chord = plus(self._start, self._change, unix_s / _KNOT_SPACING_S - knot)
        return scaled(chord, 1.0 / length(chord))
