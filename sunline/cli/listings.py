"""A review's tables, in a terminal."""

from collections.abc import Sequence


def print_listing(
    title: str, headings: Sequence[str], rows: Sequence[Sequence[str]], note: str = ""
) -> None:
    """The first column is text, and the others are figures."""
    if not rows:
        return
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    print(title)
    for first, *figures in (headings, *rows):
        cells = [cell.rjust(width) for cell, width in zip(figures, widths[1:], strict=True)]
        print("  ".join(["", first.ljust(widths[0]), *cells]).rstrip())
    print(f"  {note}\n" if note else "")
