"""Headless Chromium, driven through a pipe, for looking at local pages."""

import json
import os
import select
import shutil
import subprocess
from contextlib import contextmanager
from typing import NamedTuple

import pytest

CHROMIUM = shutil.which("chromium") if os.name == "posix" else None
needs_browser = pytest.mark.skipif(CHROMIUM is None, reason="chromium is not installed")

_PATIENCE_S = 120
_FLAGS = (
    "--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--no-first-run",
    "--remote-debugging-pipe", "--host-resolver-rules=MAP * ~NOTFOUND",
)  # fmt: skip
_LOOK = """({
    title: document.title,
    heading: document.querySelector("h1").innerText,
    first: document.body.innerText,
    first_height: document.querySelector("details")?.offsetTop ?? 0,
    text: (document.querySelectorAll("summary").forEach(title => title.click()), document.body.innerText),
    width: document.documentElement.scrollWidth,
    tags: [...new Set([...document.querySelectorAll("*")].map(element => element.localName))],
    pictures: [...document.images].map(image => image.naturalWidth),
})"""


class Seen(NamedTuple):
    errors: list[str]
    requests: list[str]
    """All but the page itself and what it holds as data."""
    width: int
    title: str
    heading: str
    first: str
    """The text that shows before anything is opened."""
    first_height: int
    """Down to the first folded section."""
    text: str
    tags: list[str]
    pictures: list[int]
    """The width of each, which is 0 if it is broken."""


class Browser:
    def __init__(self, process):
        self._process, self._unread, self._sent, self._events = process, b"", 0, []

    def look(self, file, width, media=""):
        target = self.call("Target.createTarget", url="about:blank")["targetId"]
        tab = self.call("Target.attachToTarget", targetId=target, flatten=True)["sessionId"]
        self.call("Emulation.setDeviceMetricsOverride", tab, width=width, height=800, deviceScaleFactor=1, mobile=False)
        self.call("Emulation.setEmulatedMedia", tab, media=media)
        for domain in ("Page", "Network", "Runtime", "Log"):
            self.call(f"{domain}.enable", tab)
        self._events.clear()
        self.call("Page.navigate", tab, url=file.as_uri())
        while not self._heard("Page.loadEventFired"):
            self._events.append(self._next())
        found = self.call("Runtime.evaluate", tab, expression=_LOOK, returnByValue=True)["result"]["value"]
        self.call("Target.closeTarget", targetId=target)
        errors = self._heard("Log.entryAdded", "Runtime.exceptionThrown", "Network.loadingFailed")
        urls = [event["request"]["url"] for event in self._heard("Network.requestWillBeSent")]
        others = [url for url in urls if url != file.as_uri() and not url.startswith("data:")]
        return Seen([str(error) for error in errors], others, **found)

    def call(self, method, tab=None, **params):
        self._sent += 1
        message = {"id": self._sent, "method": method, "params": params} | ({"sessionId": tab} if tab else {})
        self._process.stdin.write(json.dumps(message).encode() + b"\0")
        while (reply := self._next()).get("id") != self._sent:
            self._events.append(reply)
        assert "error" not in reply, reply
        return reply["result"]

    def _heard(self, *methods):
        return [event["params"] for event in self._events if event.get("method") in methods]

    def _next(self):
        while b"\0" not in self._unread:
            assert select.select([self._process.stdout], [], [], _PATIENCE_S)[0], "the browser does not answer"
            more = self._process.stdout.read(1 << 20)
            assert more, "the browser has stopped"
            self._unread += more
        message, _, self._unread = self._unread.partition(b"\0")
        return json.loads(message)


@contextmanager
def chromium(profile):
    # It reads commands from descriptor 3, answers on 4, and leaves when 3 is closed.
    wired = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh"]
    arguments = [*wired, CHROMIUM, *_FLAGS, f"--user-data-dir={profile}"]
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        try:
            yield Browser(process)
        finally:
            process.terminate()
