"""What the page's tests share: a simulated board that serves it, and a visit in Chromium."""

import itertools
import json
import os
import queue
import re
import shutil
import socket
import threading
import time
import urllib.request
from pathlib import Path
from urllib.parse import urlsplit

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from sunward_tools.device.bundle import page_files
from sunward_tools.sim import simulation
from sunward_tools.sim.realtime import Host
from support import config_of, free_port, unix, wait_for

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
# Nothing but 127.0.0.1 can be reached.
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
LONDON = {"latitude": 51.5, "longitude": -0.12, "timezone": "Europe/London"}
PASSWORD = "open-sesame"
# The firmware's words that an owner would not understand.
JARGON = re.compile(
    r"in a window|(its|the|edited) windows|lasting|set to \d|a command\b|as deployed|\bstow"
    r"|its target|at [\d.]+° and|\bjog|(first|second) axis|sighting|no new fit|bearing"
    r"|for its inputs|frost:? off|from this device|'auto'|undefined|\bnull\b|\bNaN\b",
    re.IGNORECASE,
)
_ALL_WORDS = """() => {
  const labels = [...document.querySelectorAll("[aria-label]")].map(node => node.ariaLabel);
  const texts = document.createTreeWalker(document.querySelector("main"), NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) labels.push(texts.currentNode.data);
  return labels.join(" ").replace(/\\s+/g, " ");
}"""
_SMALL_TARGETS = """() => [...document.querySelectorAll("button, select, input, summary")]
  .filter(node => node.checkVisibility())
  .filter(node => Math.min(node.offsetWidth, node.offsetHeight) < 44)
  .map(node => node.outerHTML)"""


class Board:
    """The firmware at wall speed, serving its page on 127.0.0.1.

    `sections` are those of a site file, and `scenario` has further keys of the simulation's.
    """

    def __init__(self, start, site=LONDON, scenario=None, **sections):
        port, extras = free_port(), dict(scenario or {})
        wifi = {"ssid": "coop", "access_point": True, "password": PASSWORD}
        web = {"port": port, "password": PASSWORD}
        config = config_of(site, board="pico-w", wifi=wifi, web=web, **sections)
        extras["files"] = page_files() | extras.get("files", {})
        self.start, self.address = unix(start), f"http://127.0.0.1:{port}/"
        self._actions, self._events = queue.SimpleQueue(), []
        self._probe = simulation.Probe(config, self.start)
        self._began_s = time.monotonic()
        self._sim = simulation.simulation(
            simulation.scenario_for(config, self.start, 3600, **extras), self._hear, Host()
        )
        self._sim.board.at(0, self._act)
        self._thread = threading.Thread(target=self._sim.run, daemon=True)
        self._thread.start()

    def _hear(self, event):
        self._events += self._probe.changes(event)

    def _act(self):
        self._sim.board.at(self._sim.board.ms + 50, self._act)
        while not self._actions.empty():
            self._actions.get()()

    def do(self, action, *arguments):
        """Makes one of a scenario's actions happen now."""
        self._actions.put(lambda: getattr(self._sim, "do_" + action)(*arguments))

    def ask(self, **request):
        """The board's answer to a request that does not come from the page."""
        headers = {"Authorization": "Bearer " + PASSWORD}
        post = urllib.request.Request(self.address + "api", json.dumps(request).encode(), headers)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(post, timeout=30) as reply:
            return json.load(reply)

    def part(self, name):
        return self.ask(do="status")["parts"][name]

    def now(self):
        return self.start + time.monotonic() - self._began_s

    def switchings(self, name):
        """Each change at the pins of an output."""
        return [change for change in self._events if change.name.startswith(name)]

    def stop(self):
        self._actions.put(self._sim.finish)
        self._thread.join()


class Link:
    """Stands between a page and its board. It notes each request, and can spoil some.

    `spoil` is given each request and its route, and returns True if it has dealt with it.
    """

    def __init__(self, page):
        self.requests, self.spoil = [], lambda request, route: False
        page.route("**/api", self._carry)

    def _carry(self, route):
        request = route.request.post_data_json
        self.requests.append(request)
        if not self.spoil(request, route):
            route.continue_()

    def sent(self, do):
        return [request for request in self.requests if request["do"] == do]

    def commands(self):
        return [(request["name"], request["value"]) for request in self.sent("override")]

    def lose(self, do, after_delivery=False):
        """From now on, requests of one kind are lost, or their answers are."""

        def spoil(request, route):
            if request["do"] != do:
                return False
            if after_delivery:
                route.fetch()
            route.abort()
            return True

        self.spoil = spoil

    def stall(self, *kinds):
        """From now on, these requests hang. Returns the list in which they gather."""
        stalled = []

        def spoil(request, route):
            if request["do"] in kinds:
                stalled.append(route)
            return request["do"] in kinds

        self.spoil = spoil
        return stalled

    def mend(self):
        self.spoil = lambda request, route: False


def load(page, address):
    """Opens `address`, as soon as something serves it."""

    def listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", urlsplit(address).port)) == 0

    wait_for(listening, lambda: f"nothing serves {address}")
    assert page.goto(address).status == 200


def until(page, condition):
    """Waits for `condition`. Playwright carries the page's requests only while it is called."""
    wait_for(lambda: page.wait_for_timeout(30) or condition())


def wait_for_polls(page, link, count=2):
    """Waits until the page has had the time to send anything that it was going to."""
    goal = len(link.sent("status")) + count
    until(page, lambda: len(link.sent("status")) >= goal)


def row(page, name):
    return page.get_by_role("region", name=name, exact=True)


def opened(page, name):
    """An output's row, with its details open."""
    found = row(page, name)
    found.locator(".opener").click()
    expect(found.locator(".more")).to_be_visible()
    return found


def button(within, name):
    """The last button of that name, which is the one in the details if there are two."""
    return within.get_by_role("button", name=name, exact=True).last


def touch(page, *points):
    """Puts a finger down, moves it straight through `points`, and lifts it."""
    session = page.context.new_cdp_session(page)

    def send(kind, *places):
        touches = [{"x": x, "y": y} for x, y in places]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": touches})

    send("touchStart", points[0])
    for (x, y), (next_x, next_y) in itertools.pairwise(points):
        for step in range(1, 9):
            send("touchMove", (x + (next_x - x) * step / 8, y + (next_y - y) * step / 8))
    if len(points) > 1:
        page.wait_for_timeout(150)  # A finger that has come to rest starts no fling.
    send("touchEnd")
    session.detach()


def assert_plain(page):
    """No jargon is anywhere in the page, in sight or not."""
    assert JARGON.findall(page.evaluate(_ALL_WORDS)) == [], page.evaluate(_ALL_WORDS)


def assert_usable(page, picture):
    """Checks the words, the touch targets, the width and axe's rules, in dark and in light."""
    assert_plain(page)
    assert page.evaluate(_SMALL_TARGETS) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    for scheme in ("dark", "light"):
        page.emulate_media(color_scheme=scheme)
        if folder := os.environ.get("SUNWARD_SCREENSHOTS"):
            page.screenshot(path=Path(folder, f"{picture}-{scheme}.png"), full_page=True)
        results = Axe().run(page)
        assert results.violations_count == 0, results.generate_report()
