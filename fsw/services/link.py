"""What the ground link says for itself, from the Safehold process."""

from tlm_cmd.declarations import Event, Severity, Telemetry
from tlm_cmd.fields import integer, text

# Its packets go to one sender each, so they stay out of the other sequence counts.
LINK_APID = 0x23


class LinkRefusal(Telemetry, name="link_refusal", service=1, subtype=2):
    """A command was not accepted: by the link, or by the main process if its flags asked."""

    request: int = integer("The first four bytes of the command packet")
    reason: str = text("Why", 48)


UPLINK_REFUSED = Event(
    60, "uplink_refused", Severity.MEDIUM, "The ground link refused a packet: {reason}"
)
