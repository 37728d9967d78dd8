"""The housekeeping that every spacecraft sends, so that ground tools need not know which it is."""

from fsw.maths.quaternions import Quaternion
from fsw.maths.vectors import Vector
from tlm_cmd.declarations import Telemetry
from tlm_cmd.fields import integer, reading, text


class Status(Telemetry, name="status", structure=1):
    """Who is flying, and the main process's counters since it started."""

    spacecraft: str = text("Its family: whose released layouts it keeps")
    rate_hz: float = reading("Cycle rate", "Hz")
    cycles: int = integer("Cycles run")
    skipped_cycles: int = integer("Ticks that passed without a cycle")
    commands_done: int = integer("Commands carried out")
    commands_rejected: int = integer("Commands refused")
    malformed_packets: int = integer("Uplinked packets that could not be read")
    events_throttled: int = integer("Events held back")


class Identity(Telemetry, name="identity", service=131, subtype=6):
    """The spacecraft's list of parts. It precedes each `status`, unless that names it."""

    name: str = text("The shipped name, or the folder's")
    mission: str = text("Whose own parts it may have", 12)
    estimator: str = text("Its estimator", 12)
    modes: str = text("Its modes, between spaces, with the boot mode first", 224)
    parts: str = text("The parts that it has by their tables, between spaces", 128)


class Attitude(Telemetry, name="attitude", structure=2):
    """The mode, and the estimated state at the packet's time."""

    mode: str = text("The mode in control")
    submode: str = text("What that mode is doing", 16)
    q_body_from_gci: Quaternion = reading("Attitude, scalar last", shape=(4,))
    rate_rad_s: Vector = reading("Body rate", "rad/s", shape=(3,))
    sun_body: Vector = reading("Unit vector to the Sun", shape=(3,))
    sun_angle_deg: float = reading("From the solar array normal to the Sun", "deg")
    momentum_nms: Vector = reading("System momentum, body frame", "Nms", shape=(3,))
