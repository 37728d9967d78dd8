"""Yamcs joined to a ground link."""

import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from sunline.describe.spacecraft import Spacecraft
from sunline.operate.follower import Follower
from sunline.operate.limits import monitor_names
from sunline.operate.session import STALE_AFTER_S, Session
from sunline.operate.yamcs import display
from sunline.operate.yamcs.bulletin import Bulletin
from sunline.operate.yamcs.configuration import write_configuration
from sunline.operate.yamcs.database import database_text
from sunline.operate.yamcs.gateway import Gateway
from sunline.operate.yamcs.menus import Menus
from sunline.operate.yamcs.server import running

_POLL_S = 0.25


def serve(
    spacecraft: Spacecraft,
    session: Session,
    java: list[str],
    folder: Path,
    port: int,
    say: Callable[[str], None],
) -> None:
    """Until it is interrupted, or Yamcs stops."""
    menus, name = Menus(spacecraft), spacecraft.family
    with ExitStack() as stack:
        gateway = stack.enter_context(closing(Gateway(session, menus)))
        xtce = database_text(spacecraft, verifiers=True, source=gateway.source, menu=menus)
        write_configuration(folder, spacecraft, port, gateway.port, xtce)
        say(f"Starting Yamcs in {folder}")
        yamcs = stack.enter_context(running(java, folder, port, name))
        # It begins by asking for the slow packets, which Yamcs is now there to hear.
        follower = stack.enter_context(closing(Follower(session, spacecraft.software)))
        say(f"Yamcs: {yamcs.url} (Ctrl-C stops it)")
        page = f"telemetry/displays/files/{display.FILE_NAME}?c={name}__realtime"
        say(f"Display: {yamcs.url}/{page}")
        bulletin, said = Bulletin(yamcs, spacecraft, session, follower), ""
        while True:
            yamcs.sleep(_POLL_S)
            bulletin.update()
            if (news := _link_state(spacecraft, session)) != said:
                say(said := news)


def _link_state(spacecraft: Spacecraft, session: Session) -> str:
    since_s = time.monotonic() - STALE_AFTER_S
    latest = {name: heard.packet.record.values() for name, heard in session.latest().items()}
    if not session.heard_since(since_s):
        if session.heard_since(since_s, "link_refusal"):
            return f"Refused by {session.name}: {latest['link_refusal']['reason']}"
        return f"Waiting for telemetry from {session.name}"
    arriving = f"Telemetry is arriving from {session.name}"
    for packet, names in (
        ("devices", spacecraft.device_names),
        ("monitors", monitor_names(spacecraft)),
    ):
        if packet in latest and list(latest[packet]["name"]) != list(names):
            name = spacecraft.name
            return f"{arriving}, but its {packet} are not {name}'s: their alarms do not hold"
    return arriving
