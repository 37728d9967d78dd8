"""`sunline check`."""

from pathlib import Path
from typing import Annotated

import typer

from sunline.analyse.check.page import write_review
from sunline.analyse.check.review import Review
from sunline.cli.listings import print_listing
from sunline.describe.errors import InputError
from sunline.describe.spacecraft import find_spacecraft
from sunline.describe.typed_values import printable


def register(app: typer.Typer) -> None:
    app.command()(check)


def check(
    spacecraft: Annotated[str, typer.Argument(metavar="SPACECRAFT", help="A name or a folder.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The page.  [default: runs/check_NAME.html]"),
    ] = None,
) -> None:
    """Review a design without flying it. Exit 1 if it cannot work."""
    if out and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out: {out}: the page is HTML; name it NAME.html")
    review = Review(find_spacecraft(spacecraft))
    for listing in (review.margins(), review.budgets(), review.sky()):
        print_listing(*listing)
    for finding in review.findings:
        print(f"{'error' if finding.fatal else 'warning'}: {finding.text}")
    print(printable(review.verdict))
    out = out or Path("runs") / f"check_{review.name}.html"
    out.parent.mkdir(parents=True, exist_ok=True)
    write_review(review, out)
    print(f"Plots: {out}")
    raise typer.Exit(0 if review.can_work else 1)
