"""The margins before and after a change to the tables on board."""

import sys
from collections.abc import Sequence

from sunline.analyse.check import LOOP_TABLES
from sunline.cli.listings import print_listing
from sunline.describe.errors import InputError
from sunline.describe.spacecraft import spacecraft_flying
from sunline.operate.client import Client
from sunline.operate.errors import GroundError
from sunline.operate.table_transfer import TableChange


def print_margins(client: Client, changes: Sequence[TableChange]) -> None:
    """The change stands whatever happens here, so a failure is only a warning."""
    if not any(c.new.table_name in LOOP_TABLES and c.new != c.old for c in changes):
        return
    # SciPy and the simulator take longer to import than most patches take to send.
    from sunline.analyse.check.changes import margin_changes

    try:
        spacecraft = spacecraft_flying(client.software.design)
        listing, findings = margin_changes(spacecraft, changes, client.table)
    except (GroundError, InputError) as error:
        print(f"sunline: warning: the margins are not known: {error}", file=sys.stderr)
        return
    print_listing(*listing)
    for finding in findings:
        print(f"sunline: warning: {finding.text}", file=sys.stderr)
