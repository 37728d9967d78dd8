"""`sunline fly`."""

from pathlib import Path
from typing import Annotated

import typer

from sunline.describe.addresses import parse_address
from sunline.describe.errors import InputError, warn_about_design
from sunline.describe.spacecraft import find_spacecraft
from sunline.fly.assembly import Attachment, Launch
from sunline.fly.bridge_attachment import BridgeAttachment
from sunline.fly.command_line import ReadyToFly
from sunline.fly.ground_link.attachment import GroundLinkAttachment
from sunline.fly.ground_link.udp import DEFAULT_ADDRESS
from sunline.fly.logs import PruningAttachment, RecordingAttachment, TelemetryLogAttachment
from sunline.fly.store_attachment import StoreAttachment
from sunline.operate.keys import read_key


def register(app: typer.Typer) -> None:
    app.command()(fly)


def fly(
    spacecraft: Annotated[
        str, typer.Argument(metavar="SPACECRAFT", help="A shipped name, or a spacecraft's folder.")
    ],
    bridge: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Fly against this simulator.")
    ] = None,
    rig: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Fly the devices in this rig file.")
    ] = None,
    state: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Keep tables, dropped devices, stored commands and events here."
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Log telemetry and inputs here.")
    ] = None,
    listen: Annotated[
        str,
        typer.Option(
            metavar="HOST:PORT", help="The UDP ground link. Beyond loopback it needs --key."
        ),
    ] = DEFAULT_ADDRESS,
    key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Accept only commands signed with this key.")
    ] = None,
    radio: Annotated[
        str | None,
        typer.Option(metavar="PORT", help="Also serve the ground link on this serial port."),
    ] = None,
    radio_baud: Annotated[int, typer.Option(min=300, help="That port's baud rate.")] = 115200,
) -> None:
    """Run the flight software alone."""
    if (bridge is None) == (rig is None):
        raise InputError("give either --bridge HOST:PORT or --rig FILE")
    chosen = find_spacecraft(spacecraft)
    warn_about_design(chosen.name, chosen.warnings)
    address, secret = parse_address(listen, "--listen"), read_key(key) if key else None
    # The store comes first, since a stored table may set the cycle rate.
    attachments: list[Attachment] = [
        StoreAttachment(state),
        GroundLinkAttachment(address, secret, state, radio, radio_baud),
    ]
    if rig:
        # Slow to import, and a flight on the bridge has no use for it.
        from sunline.fly.rig.loading import load_rig, rig_warnings

        attachments.append(loaded := load_rig(rig, chosen))
        warn_about_design(str(rig), rig_warnings(loaded, chosen))
    else:
        attachments.append(BridgeAttachment(*parse_address(bridge or "", "--bridge")))
    if out:
        attachments += [
            RecordingAttachment(out),
            TelemetryLogAttachment(out),
            PruningAttachment(out),
        ]
    raise ReadyToFly(Launch(chosen.design, chosen.boot, attachments, chosen.extension))
