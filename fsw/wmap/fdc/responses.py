"""What WMAP does when a monitor trips."""

from fsw.actuators.thrusters import VALVE
from fsw.services.fdc import Response, fdc_table
from fsw.wmap.fdc import devices, flight, gyros, optics, thrusters, wheels
from fsw.wmap.modes.names import DELTA_H, DELTA_V, SAFEHOLD_IRU, SAFEHOLD_MODES, SUN_ACQUISITION
from fsw.wmap.state import State
from hal.records import device_kind
from tlm_cmd.declarations import Event, Severity

# Mildest first. A table holds the position, so the order is fixed.
ACTIONS = ("drop", "end_burn", "sun_acquisition", "shut_valve", "safehold")

FdcTable = fdc_table(
    "fdc",
    [
        *devices.MONITORS,
        *gyros.MONITORS,
        *optics.MONITORS,
        *wheels.MONITORS,
        thrusters.THRUSTER_RESPONSE,
        *flight.MONITORS,
        wheels.WHEEL_RESPONSE,
    ],
    ACTIONS,
)

DEVICE_KEPT = Event(
    170, "device_kept", Severity.MEDIUM, "Kept {device} in spite of {reason}: {why}"
)


def responses(state: State, wheel_monitors: wheels.WheelMonitors) -> dict[str, Response]:
    modes, in_use = state.modes, state.services.devices

    def drop(suspect: str, reason: str) -> None:
        """Dropping a gyro unit switches the rate source; dropping a wheel powers it off."""
        if why := _reason_to_keep(state, wheel_monitors, suspect):
            event = state.services.downlink.event
            event(DEVICE_KEPT, device=suspect or "every device", reason=reason, why=why)
            # A mode that counts on the wheel must learn of its loss. Any other makes do with it.
            silent = suspect in in_use.silent
            if device_kind(suspect) == "rwa" and (silent or state.mode.needs_attitude):
                state.idle_wheels[suspect] = silent
            return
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


def _reason_to_keep(state: State, wheel_monitors: wheels.WheelMonitors, suspect: str) -> str | None:
    """Why dropping the suspect would leave the spacecraft no better off."""
    if not suspect:
        return "no one device accounts for it, so check the tables"
    in_use, kind = state.services.devices, device_kind(suspect)
    others = [
        name
        for name in in_use.names
        if device_kind(name) == kind and name != suspect and name not in in_use.dropped
    ]
    if kind == "ast" and not others:
        return "it is the last tracker, and the filter gates it"
    if kind in ("rwa", "rem") and suspect in in_use.silent and in_use.silent.intersection(others):
        return "others are silent too, so their link is the likelier cause"
    if (
        kind == "rwa"
        and sum(state.wheels.live) <= 2
        and not wheel_monitors.is_running_away(suspect)
    ):
        return "the last two wheels lose power only for running away"
    return None
