"""Single thruster shots from a spinning body, where choosing a direction means choosing a time."""

import math
from collections.abc import Sequence

from fsw.devices.thrusters.drive import VALVE, ThrusterTable
from fsw.estimate import Estimate, RateTrust
from fsw.maths.vectors import Vector, add_scaled, cross, dot, norm, scale, unit
from fsw.modes.controls import Controls
from tlm_cmd.declarations import Command, Event, Severity

IDLE = "idle"
UNLOAD_STAGES = (IDLE, "measuring", "first_shot", "second_shot", "third_shot", "checking")

# A thruster whose torque has less than this share across +z gains nothing from timing.
_LEAST_SHARE_ACROSS_Z = 0.7


class AbortShots(Command, name="abort_shots", service=130, subtype=22):
    """Cancel `unload_while_observing` or `momentum_adjust`."""


SHOT_FIRED = Event(
    120, "shot_fired", Severity.INFO, "Thruster {thruster} fires {pulses} x {pulse_ms:g} ms: {why}"
)
SHOTS_CANCELLED = Event(121, "shots_cancelled", Severity.MEDIUM, "{what} cancelled: {reason}")


def thruster_obstacle(controls: Controls, number: int) -> str | None:
    """Why a thruster cannot be used for timed shots, or None if it can."""
    table, dropped = controls.tables.of(ThrusterTable), controls.services.devices.dropped
    if number > len(table.names):
        return f"there are {len(table.names)} thrusters, so no thruster {number}"
    for device in (VALVE, table.names[number - 1]):
        if device in dropped:
            return f"{device} is dropped; restore it first"
    x, y, _ = unit(table.torques[number - 1])
    if math.hypot(x, y) < _LEAST_SHARE_ACROSS_Z:
        return f"thruster {number} turns the body about z; choose one that tilts it"
    return None


def kick_of(controls: Controls, number: int) -> Vector:
    """The angular impulse of one pulse, in the body frame."""
    table = controls.tables.of(ThrusterTable)
    return scale(table.torques[number - 1], table.pulse_s)


class Shooter:
    """A commanded run of shots, which `abort_shots` can cancel. This one is always idle."""

    stage = IDLE

    def cancel(self, reason: str) -> None:
        pass


class Shot:
    """A count of pulses from one thruster, over as many cycles as it takes.

    It is cut short if the thruster is lost, or the table that it was sized by changes.
    """

    def __init__(self, controls: Controls) -> None:
        self._controls = controls
        self._thruster = 0
        self._table = controls.tables.of(ThrusterTable)
        self.pulses_left = 0

    def start(self, number: int, pulses: int, why: str) -> None:
        self._thruster, self.pulses_left = number, pulses
        self._table = self._controls.tables.of(ThrusterTable)
        pulse_ms = 1000 * self._table.pulse_s
        self._controls.services.downlink.event(
            SHOT_FIRED, thruster=number, pulses=pulses, pulse_ms=pulse_ms, why=why
        )

    def stop(self) -> None:
        self.pulses_left = 0

    def on_times_s(self) -> Sequence[float]:
        """This cycle's part of it."""
        if not self.pulses_left:
            return ()
        controls, table = self._controls, self._table
        changed = controls.tables.of(ThrusterTable) != table
        obstacle = thruster_obstacle(controls, self._thruster)
        if why := "the thrusters table changed" if changed else obstacle:
            what = f"A shot's last {self.pulses_left} pulses"
            controls.services.downlink.event(SHOTS_CANCELLED, what=what, reason=why)
            self.stop()
            return ()
        pulses = min(self.pulses_left, table.pulses_in(controls.clock.period_s))
        self.pulses_left -= pulses
        return [pulses * table.pulse_s * (n == self._thruster - 1) for n in range(len(table.names))]


class Crossing:
    """Watches the spin carry a thruster's kick round an axis, toward a wanted direction.

    It is `due` at the zero-crossing of (axis x wanted) . kick at which the kick helps rather than
    hinders. Both vectors are fixed in space, and are propagated by v - t (w x v) to the middle of
    a shot fired half a cycle from now, so the nearest cycle is chosen (Starin and O'Donnell).
    """

    def __init__(self, controls: Controls) -> None:
        self._controls = controls
        self.reset()

    def reset(self) -> None:
        self._to_go = 0.0
        self.due = False
        self.wait_s = math.inf

    def update(
        self, axis: Vector, wanted: Vector, kick: Vector, pulses: int, estimate: Estimate
    ) -> None:
        controls, rate = self._controls, estimate.rate
        ahead_s = 0.5 * (
            controls.clock.period_s + pulses * controls.tables.of(ThrusterTable).pulse_s
        )
        axis = unit(add_scaled(axis, cross(rate, axis), -ahead_s))
        wanted = add_scaled(wanted, cross(rate, wanted), -ahead_s)
        spin = dot(rate, axis)
        to_go = math.atan2(
            math.copysign(1.0, spin) * dot(cross(axis, kick), wanted),
            dot(cross(axis, kick), cross(axis, wanted)),
        )
        # A longer step than the spin can make means that `wanted` has jumped.
        step = 3 * norm(rate) * controls.clock.step_s
        self.due = (
            to_go <= 0 < self._to_go < to_go + step
            and estimate.rate_trust is not RateTrust.DISPUTED
        )
        self._to_go = to_go
        self.wait_s = to_go % math.tau / abs(spin) if spin else math.inf
