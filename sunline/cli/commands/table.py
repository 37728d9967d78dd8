"""`sunline table`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from sunline.cli.ground_options import Baud, Key, Timeout, To, connected
from sunline.cli.table_arguments import from_files, is_path, table_and_file
from sunline.cli.table_display import print_changes, print_differences
from sunline.cli.table_margins import print_margins
from sunline.describe import table_files as files
from sunline.describe.errors import InputError, blaming
from sunline.describe.spacecraft import find_spacecraft, spacecraft_flying
from sunline.describe.typed_values import parse_assignments
from sunline.fly.ground_link.udp import DEFAULT_ADDRESS
from sunline.operate.client import DEFAULT_BAUD, DEFAULT_TIMEOUT_S, Client
from sunline.operate.table_transfer import TableChange
from tlm_cmd.declarations import Table
from tlm_cmd.images import encode_image, image_crc

Name = Annotated[str, typer.Argument(metavar="TABLE")]
Words = Annotated[list[str], typer.Argument(metavar="[TABLE] FILE")]
SpacecraftOption = Annotated[
    str | None, typer.Option(metavar="NAME|DIR", help="The spacecraft whose files to use.")
]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Validate on board, and change nothing.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="Work with tables, on disk and on board.", no_args_is_help=True)
    group.command("list")(list_tables)
    for command in (show, build, diff, patch, load, dump, rollback, restore):
        group.command()(command)
    app.add_typer(group, name="table")


def list_tables(
    spacecraft: Annotated[
        str | None,
        typer.Argument(
            metavar="SPACECRAFT", help="List this one's files, and not what is on board."
        ),
    ] = None,
    to: To = DEFAULT_ADDRESS,
    key: Key = None,
    baud: Baud = DEFAULT_BAUD,
    timeout: Timeout = DEFAULT_TIMEOUT_S,
) -> None:
    """List the tables and CRCs, marking those patched."""
    if spacecraft:
        chosen = find_spacecraft(spacecraft)
        kinds = chosen.software.dictionary.tables
        rows = {name: (image_crc(image), False) for name, image in chosen.boot.images.items()}
    else:
        with connected(to, key, baud, timeout) as client:
            kinds = client.software.dictionary.tables
            rows = {each.table: (each.crc, each.patched) for each in client.transfer.survey()}
    width = max(map(len, rows))
    for name, (crc, patched) in sorted(rows.items()):
        meaning = (kinds[name].__doc__ or "").strip().partition("\n")[0]
        print(f"{name:<{width}}  {crc:08x}  {'patched' if patched else '':<7}  {meaning}")


def show(
    table: Annotated[str, typer.Argument(metavar="TABLE|FILE")],
    spacecraft: SpacecraftOption = None,
    to: To = DEFAULT_ADDRESS,
    key: Key = None,
    baud: Baud = DEFAULT_BAUD,
    timeout: Timeout = DEFAULT_TIMEOUT_S,
) -> None:
    """Print a table, with meanings and units. It is from on board, FILE, or --spacecraft."""
    if spacecraft or is_path(table):
        print(files.to_toml(from_files([table], spacecraft)[1]), end="")
    else:
        dump(table, None, to, key, baud, timeout)


def build(
    words: Annotated[list[str], typer.Argument(metavar="[TABLE] [FILE]")],
    spacecraft: SpacecraftOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where it goes.  [default: TABLE.tbl]")
    ] = None,
) -> None:
    """Check a table and write its image. What FILE leaves out comes from the spacecraft's files."""
    if out and out.suffix.lower() in (".toml", ".csv"):
        raise InputError(f"--out: {out}: an image is binary; name it NAME{files.IMAGE_SUFFIX}")
    chosen, table = from_files(words, spacecraft)
    together = chosen.tables.with_table(table)
    with blaming(words[-1]):
        chosen.software.check_tables(together)
    for warning in chosen.software.design_warnings(together):
        print(f"sunline: warning: {warning}", file=sys.stderr)
    _write(table, out or Path(table.table_name + files.IMAGE_SUFFIX))


def diff(
    old: Annotated[str, typer.Argument(metavar="TABLE|FILE")],
    new: Annotated[Path | None, typer.Argument(metavar="FILE")] = None,
    spacecraft: SpacecraftOption = None,
    to: To = DEFAULT_ADDRESS,
    key: Key = None,
    baud: Baud = DEFAULT_BAUD,
    timeout: Timeout = DEFAULT_TIMEOUT_S,
) -> None:
    """Show what differs.

    TABLE: from the spacecraft's files to what is on board. [TABLE] FILE: from what is on board,
    or with --spacecraft from its files, to FILE. FILE FILE: from the first to the second.
    """
    if new and (spacecraft or is_path(old)):
        chosen, table = from_files([old], spacecraft)
        print_differences(table, files.laid_over(new, table, chosen.software.dictionary))
    elif spacecraft and is_path(old):
        chosen, table = from_files([old], spacecraft)
        print_differences(chosen.tables[type(table)], table)
    else:
        with connected(to, key, baud, timeout, spacecraft) as client, blaming(new or old):
            dictionary = client.software.dictionary
            if new or is_path(old):
                name, path = table_and_file([old, str(new)] if new else [old])
                if files.is_image(path):
                    active = client.table(files.read_image(path, dictionary, name)[0])
                    print_differences(active, files.laid_over(path, active, dictionary))
                    return
                for each, values in files.read_patches(path, dictionary, name).items():
                    print_differences(active := client.table(each), active.replace(values))
            else:
                chosen = spacecraft_flying(client.software.design, spacecraft)
                on_file = chosen.tables[chosen.software.dictionary.table(old)]
                print_differences(on_file, client.table(old))


def patch(
    words: Annotated[list[str], typer.Argument(metavar="TABLE NAME=VALUE... | [TABLE] FILE")],
    dry_run: DryRun = False,
    to: To = DEFAULT_ADDRESS,
    key: Key = None,
    baud: Baud = DEFAULT_BAUD,
    timeout: Timeout = DEFAULT_TIMEOUT_S,
) -> None:
    """Change some values on board. All change or none, and the result is verified by CRC."""
    typed = any("=" in word and not Path(word[:200]).is_file() for word in words[1:])
    name, path = (words[0], None) if typed else table_and_file(words)
    with connected(to, key, baud, timeout) as client, blaming(path or name):
        dictionary = client.software.dictionary
        if path is None:
            patches = {words[0]: parse_assignments(dictionary.table(words[0]), words[1:])}
        else:
            patches = files.read_patches(path, dictionary, name)
        _report(client, client.transfer.patch(patches, dry_run), dry_run)


def load(
    words: Words,
    dry_run: DryRun = False,
    to: To = DEFAULT_ADDRESS,
    key: Key = None,
    baud: Baud = DEFAULT_BAUD,
    timeout: Timeout = DEFAULT_TIMEOUT_S,
) -> None:
    """Replace a whole table on board. FILE is an image, has all its values, or is a TLE or OMM."""
    name, path = table_and_file(words)
    with connected(to, key, baud, timeout) as client, blaming(path):
        image = files.whole_image(path, client.software.dictionary, name)
        _report(client, [client.transfer.load(image, dry_run)], dry_run)


def dump(
    table: Name,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write NAME.toml, or else an image.")
    ] = None,
    to: To = DEFAULT_ADDRESS,
    key: Key = None,
    baud: Baud = DEFAULT_BAUD,
    timeout: Timeout = DEFAULT_TIMEOUT_S,
) -> None:
    """Bring a table down, as editable TOML or an image."""
    with connected(to, key, baud, timeout) as client, blaming(table):
        active = client.table(table)
    if out is None:
        print(files.to_toml(active), end="")
    else:
        _write(active, out)


def rollback(
    table: Name,
    to: To = DEFAULT_ADDRESS,
    key: Key = None,
    baud: Baud = DEFAULT_BAUD,
    timeout: Timeout = DEFAULT_TIMEOUT_S,
) -> None:
    """Undo a table's last change."""
    with connected(to, key, baud, timeout) as client, blaming(table):
        print_changes([client.roll_back(table)])


def restore(
    table: Name,
    to: To = DEFAULT_ADDRESS,
    key: Key = None,
    baud: Baud = DEFAULT_BAUD,
    timeout: Timeout = DEFAULT_TIMEOUT_S,
) -> None:
    """Go back to the values in the spacecraft's files."""
    with connected(to, key, baud, timeout) as client, blaming(table):
        print_changes([client.restore(table)])


def _report(client: Client, changes: list[TableChange], dry_run: bool) -> None:
    print_changes(changes, dry_run)
    print_margins(client, changes)


def _write(table: Table, out: Path) -> None:
    image = encode_image(table)
    out.write_bytes(files.to_toml(table).encode() if out.suffix.lower() == ".toml" else image)
    print(f"Wrote {out}: table {table.table_name}, CRC {image_crc(image):08x}")
