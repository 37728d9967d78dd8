"""A report, parsed or in a browser."""

import base64
import json
import shutil
from contextlib import contextmanager
from html.parser import HTMLParser

import numpy as np
import pytest


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.figures, self._title = [], [], {}, ""
        self.playback = None
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        tag, attributes = self.tags[-1] if self.tags else ("", {})
        if attributes.get("type") == "application/json":
            content = json.loads(data)
            if "frames" in content:
                self.playback = content
            else:
                self.figures[self._title] = content
        elif tag not in ("script", "style"):
            self.text.append(data)
            self._title = data if tag == "h3" else self._title

    def line(self, title, name):
        trace = next(t for t in self.figures[title]["data"] if t["name"] == name)
        return np.frombuffer(base64.b64decode(trace["y"]["bdata"]), "<f4")

    def frames(self, name):
        """A column of the playback, with a row for each frame."""
        times, column = (
            np.frombuffer(base64.b64decode(each["bdata"]), "<" + each["dtype"])
            for each in (self.playback["frames"][key] for key in ("time_s", name))
        )
        return column.reshape(len(times), -1)


@contextmanager
def browser_page(path, width=1300):
    """With no WebGL. Any error or dialogue in the page fails the test."""
    api, browser = pytest.importorskip("playwright.sync_api"), shutil.which("chromium")
    if not browser:
        pytest.skip("needs Chromium")
    with api.sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=browser, args=["--disable-3d-apis"])
        page, complaints = tab.new_page(viewport={"width": width, "height": 1200}), []
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: complaints.append(error))
        page.on("dialog", lambda dialog: complaints.append(dialog))
        page.goto(path.as_uri())
        yield page
        assert complaints == []
