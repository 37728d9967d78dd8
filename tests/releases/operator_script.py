"""An operator's session, in public names only, so that any release can run it.

It takes the ground link's address, a folder with the file `key`, and a table with a real to patch.
"""

import contextlib
import io
import runpy
import sys
import tomllib
from pathlib import Path

import sunline

address, folder, table, key = sys.argv[1], Path(sys.argv[2]), *sys.argv[3:5]
lists = sys.argv[5:] != ["no-list"]


def typed(*words, status=0):
    """What the command printed. It runs in this process, which saves a second each time."""
    sys.argv = ["sunline", *map(str, words), "--to", address]
    printed, ended = io.StringIO(), None
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
        try:
            runpy.run_module("sunline", run_name="__main__")
        except SystemExit as end:
            ended = end.code or 0
    assert ended == status, f"{words}: status {ended}: {printed.getvalue()}"
    return printed.getvalue()


screen = typed("watch", "--once")
assert all(word in screen for word in ("LIVE", "Mode", "Devices", "Monitors")), screen
typed("send", "ping")
typed("send", "schedule_delete", "number=999", status=1)
typed("send", "ping", "--at", "+2h")
assert "ping" in typed("send", "schedule_list")

assert "verified" in typed("table", "patch", table, f"{key}=0.75")
typed("table", "dump", table, "--out", folder / "dump.tbl")
typed("table", "dump", table, "--out", folder / "dump.toml")
dump = (folder / "dump.toml").read_text()
assert tomllib.loads(dump)[key] == 0.75
(folder / "dump.toml").write_text(dump.replace(f"{key} = 0.75", f"{key} = 0.8"))
assert "0.75 -> 0.8" in typed("table", "load", table, folder / "dump.toml")
assert "0.8 -> 0.75" in typed("table", "load", folder / "dump.tbl")
listing = [line.split() for line in typed("table", "list").splitlines()] if lists else [[table]]
assert not lists or ["patched"] in [words[2:3] for words in listing if words[0] == table]

with sunline.connect(address, key=folder / "key") as spacecraft:
    for name, *_ in listing:
        spacecraft.table(name)
    for packet in ("status", "attitude", "devices", "monitors"):
        spacecraft.next(packet)
    assert len(spacecraft.schedule()) == 1
    change = spacecraft.patch(table, **{key: 0.85})
    assert (getattr(change.old, key), getattr(spacecraft.table(table), key)) == (0.75, 0.85)
    assert getattr(spacecraft.roll_back(table).new, key) == 0.75
    assert getattr(spacecraft.restore(table).new, key) != 0.75
    # These two have grown since the first release.
    for name in ("wheels", "fdc"):
        typed("table", "dump", name, "--out", folder / "grown.tbl")
        assert "no value differs" in typed("table", "load", folder / "grown.tbl")
    assert spacecraft.events()
print("The session ended well")
