"""The shell of a report: one HTML file with its style, its plots and their library inside.

Pages are built as element trees, so that no text can turn into markup.
"""

import base64
import html
import json
from collections.abc import Iterable, Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, tostring

import numpy as np
from numpy.typing import ArrayLike
from plotly.offline import get_plotlyjs

Content = Element | str
Figure = dict[str, Any]

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7a6f9b", "#8c8c3a")
LIMIT_COLOUR = "#c62828"

_NOTHING_FROM_OUTSIDE = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)


def element(tag: str, *content: Content, **attributes: str) -> Element:
    """`class_="a"` gives class="a", and `data_from="1"` gives data-from="1"."""
    node = Element(tag, {key.strip("_").replace("_", "-"): v for key, v in attributes.items()})
    for part in content:
        if isinstance(part, Element):
            node.append(part)
        elif len(node):
            node[-1].tail = (node[-1].tail or "") + part
        else:
            node.text = (node.text or "") + part
    return node


def section(title: str, *content: Content) -> Element:
    return element("section", element("h2", title), *content)


def badge(passed: bool, text: str = "") -> Element:
    word = "pass" if passed else "fail"
    return element("span", text or word, class_=f"badge {word}")


def row(*cells: Content, **attributes: str) -> Element:
    return element("tr", *[element("td", cell) for cell in cells], **attributes)


def table(headings: Sequence[str], rows: Iterable[Element]) -> Element:
    """Each cell carries its heading, for a screen too narrow for columns."""
    head = element("thead", element("tr", *[element("th", heading) for heading in headings]))
    body = element("tbody", *rows)
    for line in body:
        for cell, heading in zip(line, headings, strict=True):
            cell.set("data-heading", heading)
    return element("div", element("table", head, body), class_="table")


def hint(text: str) -> Element:
    return element("p", text, class_="hint")


def data(value: object) -> Element:
    text = json.dumps(value, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    return element("script", text, type="application/json")


def packaged(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")


def plot(title: str, figure: Figure, caption: str = "", **attributes: str) -> Element:
    """A Plotly figure, as plain `data` and `layout`. Pass users' text in it through `plain`."""
    return element(
        "figure",
        element("figcaption", element("h3", title), element("span", caption)),
        element("div", class_="plot", style=f"height:{figure['layout'].get('height', 260)}px"),
        data(figure),
        **attributes,
    )


def plain(text: str) -> str:
    """Plotly reads tags in labels."""
    return html.escape(text, quote=False)


def packed(values: ArrayLike, dtype: str = "f4") -> Mapping[str, str]:
    """An array for a figure, at a third of the size of its digits. NaN makes a gap."""
    with np.errstate(over="ignore"):
        raw = np.asarray(values, dtype=f"<{dtype}").tobytes()
    return {"dtype": dtype, "bdata": base64.b64encode(raw).decode()}


def write_page(
    path: Path,
    title: str,
    header: Sequence[Content],
    *sections: Element,
    scripts: Sequence[str] = (),
) -> None:
    """An earlier page stays until the new one is whole."""
    head = element(
        "head",
        element("meta", charset="utf-8"),
        element("meta", http_equiv="Content-Security-Policy", content=_NOTHING_FROM_OUTSIDE),
        element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        element("title", f"{title} - Sunline"),
        element("style", packaged("page.css")),
    )
    body = element(
        "body",
        element("header", element("h1", title), *header),
        element("main", *sections),
        element("script", get_plotlyjs()),
        *[element("script", packaged(name)) for name in ("page.js", *scripts)],
    )
    text = tostring(element("html", head, body, lang="en"), "unicode", method="html")
    draft = path.with_name(f".{path.name}.part")
    try:
        draft.write_text(f"<!doctype html>\n{text}\n", encoding="utf-8", errors="replace")
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        draft.unlink(missing_ok=True)
