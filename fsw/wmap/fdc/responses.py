"""What WMAP does when a monitor trips."""

from fsw.actuators.thrusters import VALVE
from fsw.services.fdc import Response, fdc_table
from fsw.wmap.fdc import actuators, devices, flight, gyros, optics
from fsw.wmap.modes.names import DELTA_H, DELTA_V, SAFEHOLD_IRU, SAFEHOLD_MODES, SUN_ACQUISITION
from fsw.wmap.state import State
from hal.records import device_kind

# Mildest first. A table holds the position, so the order is fixed.
ACTIONS = ("drop", "end_burn", "sun_acquisition", "shut_valve", "safehold")

FdcTable = fdc_table(
    "fdc",
    [*devices.MONITORS, *gyros.MONITORS, *optics.MONITORS, *actuators.MONITORS, *flight.MONITORS],
    ACTIONS,
)


def responses(state: State) -> dict[str, Response]:
    modes, in_use = state.modes, state.services.devices

    def drop(suspect: str, reason: str) -> None:
        """Dropping a gyro unit switches the rate source; dropping a wheel powers it off."""
        others = [n for n in in_use.names if n != suspect and n not in in_use.dropped]
        # The filter's gate holds off a last tracker, and takes it back unprompted if it recovers.
        last_tracker = device_kind(suspect) == "ast" and "ast" not in map(device_kind, others)
        if suspect and not last_tracker:
            in_use.drop(suspect, reason)
            if device_kind(suspect) in ("rem", "tara"):
                end_burn(suspect, reason)

    def end_burn(suspect: str, reason: str) -> None:
        if modes.current.name == DELTA_V:
            modes.request(DELTA_H, reason)

    def sun_acquisition(suspect: str, reason: str) -> None:
        # Only a command leaves Safehold.
        if modes.current.name not in SAFEHOLD_MODES and not modes.request(SUN_ACQUISITION, reason):
            safehold(suspect, reason)

    def shut_valve(suspect: str, reason: str) -> None:
        in_use.drop(VALVE, reason)
        sun_acquisition(suspect, reason)

    def safehold(suspect: str, reason: str) -> None:
        if modes.current.name not in SAFEHOLD_MODES:
            modes.request(SAFEHOLD_IRU, reason)

    return dict(zip(ACTIONS, (drop, end_burn, sun_acquisition, shut_valve, safehold), strict=True))
