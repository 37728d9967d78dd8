"""The figures that show a spacecraft's state. It has those whose packets it sends."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from tlm_cmd.declarations import Telemetry

_DEGREES, _RPM = 180 / math.pi, 60 / math.tau


class Readout(NamedTuple):
    """Field `key` of `packet`, times `scale`, is in `unit`.

    A list has a slot for each `device`, and field `in_use` has a flag for each. On the `watch`
    screen, `words` stand for the number. It means nothing on a spacecraft without `part`.
    """

    label: str
    packet: str
    key: str
    unit: str
    places: int
    scale: float = 1.0
    device: str = ""
    in_use: str = ""
    words: Callable[[float], str] | None = None
    part: str = ""


def _eclipse(is_dark: float) -> str:
    return "in the Earth's shadow" if is_dark else "sunlit"


def _shadow(clearance_km: float) -> str:
    return _eclipse(clearance_km < 0)


# Of several with one label, the first that a spacecraft has is shown.
READOUTS = (
    Readout("Sun angle", "attitude", "sun_angle_deg", "deg", 3),
    Readout("Yaw", "balance", "yaw_deg", "deg", 2),
    Readout("Tilt", "balance", "tilt_deg", "deg", 2),
    Readout("Pointing error", "control", "error_deg", "deg", 4),
    Readout("Payload error", "target", "pointing_error_deg", "deg", 3),
    Readout("Pitch error", "control", "pitch_error_deg", "deg", 3),
    Readout("Rates", "attitude", "rate_rad_s", "deg/s", 4, _DEGREES),
    Readout("Momentum", "attitude", "momentum_nms", "Nms", 4),
    Readout("Wheels", "wheels", "speed_rad_s", "rpm", 1, _RPM, "rwa", "in_use"),
    Readout("Wheel", "actuators", "wheel_speed_rad_s", "rpm", 1, _RPM, "rwa", "wheel_in_use"),
    Readout("Wheels full in", "balance", "wheels_full_in_s", "s", 0),
    Readout("Mass centre", "balance", "mass_centre_um", "um", 1),
    Readout("Eclipse", "orbit", "eclipse", "", 0, words=_eclipse),
    Readout("Eclipse", "models", "shadow_clearance_km", "km clear", 0, words=_shadow),
    Readout("Field", "magnetic", "field_body_nt", "nT", 0),
    Readout("Field", "sensors", "field_nt", "nT", 0),
    Readout("Dipoles", "magnetic", "dipole_a_m2", "A m2", 3, device="mtb", part="torquers"),
    Readout("Dipoles", "actuators", "dipole_a_m2", "A m2", 3, device="mtb"),
)


def readouts_of(packets: Mapping[str, type[Telemetry]], parts: Collection[str]) -> list[Readout]:
    found: dict[str, Readout] = {}
    for readout in READOUTS:
        is_sent = readout.packet in packets and readout.key in packets[readout.packet].fields
        if is_sent and (not readout.part or readout.part in parts):
            found.setdefault(readout.label, readout)
    if "Tilt" in found:
        # A platform in a laboratory has no Sun.
        found.pop("Sun angle", None)
    return list(found.values())
