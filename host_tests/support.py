"""What the tests share: two interpreters, and simulated boards."""

import ast
import contextlib
import copy
import csv
import io
import json
import re
import socket
import time
import tomllib
from datetime import datetime
from functools import cached_property
from pathlib import Path

import numpy as np
import pytest

from sunward_tools.accuracy import reference
from sunward_tools.cli import main
from sunward_tools.sim import simulation, timeline
from sunward_tools.site import build_site
from sunward_tools.testing import float32

HOUR, DAY = 3600, 86400
ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "boards" / "examples"
RELEASES = {
    version: ROOT / "host_tests" / "data" / f"released-{version}" for version in ("0.1.0", "0.2.0")
}
RELEASED = RELEASES["0.1.0"]
STOCKHOLM = {"latitude": 59.3293, "longitude": 18.0686, "timezone": "Europe/Stockholm"}
BERLIN = {"latitude": 52.52, "longitude": 13.405, "timezone": "Europe/Berlin"}
TROMSO = {"latitude": 69.65, "longitude": 18.96, "timezone": "Europe/Oslo"}

on_both = pytest.mark.parametrize("runtime", ["cpython", "float32"])


def unix(text):
    return int(datetime.fromisoformat(text).timestamp())


def released_files(version="0.1.0"):
    """What a release had on a board's flash, less its firmware."""
    paths = (RELEASES[version] / "board").glob("*.json")
    return {path.name: path.read_text(encoding="utf-8") for path in paths}


def table(name):
    with (ROOT / "host_tests" / "data" / name).open() as file:
        return [{k: ast.literal_eval(v) for k, v in row.items()} for row in csv.DictReader(file)]


def evaluate(runtime, script):
    """Each line that `script` prints, as a Python value."""
    if runtime == "float32":
        lines = list(float32.lines(script, 64_000_000))
    else:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(script, {})
        lines = printed.getvalue().splitlines()
    return [ast.literal_eval(line) for line in lines]


def command(*words):
    """The exit status, output and errors of `sunward`."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            code = main([str(word) for word in words])
        except SystemExit as stop:
            code = stop.code
    return code, out.getvalue(), err.getvalue()


def printed_changes(out):
    """The keys that `commission` says to change, by the title of their table."""
    found = re.findall(r"(?m)^In ([^,\n]*).*:\n((?:  .*\n)+)", out)
    return {title: tomllib.loads(keys) for title, keys in found}


def csv_rows(*words):
    code, out, err = command(*words, "--csv")
    assert code == 0, err
    return list(csv.DictReader(io.StringIO(out)))


def config_of(site=STOCKHOLM, clock=None, **sections):
    clock = {"rtc": "ds3231"} if clock is None else clock
    sections.setdefault("system", {"led": False})  # its flashes are most of a quiet day's work
    table = copy.deepcopy({"site": site, "clock": clock, **sections})
    return build_site(table, "test", whole_year=False).config


def sun_events(site, start, hours=24, horizon=-0.833):
    """Risings and settings by the reference."""
    track = reference.Track(site["latitude"], site["longitude"], start, start + hours * 3600)
    found = track.crossings(horizon)
    return [t for t, rising in found if rising], [t for t, rising in found if not rising]


class Run:
    """A simulated board that has run. Times are Unix seconds, unless named `_s`: from the start."""

    def __init__(
        self, config, start, seconds, actions=(), runtime="cpython", heap_bytes=None, **extras
    ):
        """`heap_bytes` is for a site that needs more of MicroPython's heap than is usual."""
        self.config = config
        self.start = unix(start) if isinstance(start, str) else int(start)
        self.end = self.start + seconds
        actions = sorted((list(action) for action in actions), key=lambda action: action[0])
        scenario = simulation.scenario_for(config, self.start, seconds, actions=actions, **extras)
        run = float32.run_native if runtime == "float32" else simulation.run
        room = {"heap_bytes": heap_bytes} if heap_bytes and runtime == "float32" else {}
        self.events = list(run(scenario, **room))
        probe = simulation.Probe(config, self.start)
        self.changes = [change for event in self.events for change in probe.changes(event)]

    def of(self, kind):
        return [event for event in self.events if event.kind == kind]

    def spans(self, name):
        return timeline.on_spans(self.changes, self.end)[name]

    def spans_s(self, name):
        return [(on - self.start, off - self.start) for on, off in self.spans(name)]

    def value(self, name, t):
        return [c.value for c in self.changes if c.name == name and c.t <= t][-1]

    def pulses(self, axis):
        """Times and widths."""
        rows = [(c.t, c.value) for c in self.changes if c.name == f"tracker.{axis}" and c.value]
        return np.array(rows).reshape(-1, 2).T

    def angles(self, axis, times):
        settings = self.config["tracker"][axis]
        when, widths = self.pulses(axis)
        held = widths[np.maximum(0, np.searchsorted(when, times, side="right") - 1)]
        (first_us, last_us), (first, last) = settings["pulse_us"], settings["angle"]
        return first + (held - first_us) / (last_us - first_us) * (last - first)

    def alt_az(self, times):
        return self.angles("azimuth", times), self.angles("elevation", times)

    def sun(self, times):
        """By the reference, as it appears through the air."""
        site = self.config["site"]
        track = reference.Track(site["latitude"], site["longitude"], self.start, int(self.end))
        azimuth, true = track.position(times)
        high = np.maximum(true, -1)
        return azimuth, true + 1.02 / 60 / np.tan(np.radians(high + 10.3 / (high + 5.11)))

    def errors(self, facing=None, above=10):
        """Pointing errors every ten seconds while the sun is up."""
        times = np.arange(self.start + 60, self.end, 10.0)
        azimuth, elevation = self.sun(times)
        errors = reference.separation(azimuth, elevation, *(facing or self.alt_az)(times))
        return errors[elevation > above]

    @cached_property
    def said(self):
        return "\n".join(e.value for e in self.events if e.kind in ("print", "repl"))

    @cached_property
    def replies(self):
        lines = [line for line in self.said.splitlines() if line.startswith("#sunward ")]
        answers = [json.loads(line.removeprefix("#sunward ")) for line in lines]
        return [answer for answer in answers if list(answer) != ["id"]]  # more than "done"


def assert_spans(actual, expected, within_s=2):
    assert len(actual) == len(expected), f"{actual} != {expected}"
    assert np.allclose(actual, expected, rtol=0, atol=within_s), f"{actual} != {expected}"


def override(at_s, name, value, seconds=None):
    return at_s, "send", {"do": "override", "name": name, "value": value, "seconds": seconds}


def status(at_s):
    return at_s, "send", {"do": "status"}


def press(at_s, pin):
    return [(at_s, "input", pin, 0), (at_s + 0.2, "input", pin, 1)]


def place(latitude, longitude, timezone="UTC"):
    return {"latitude": latitude, "longitude": longitude, "timezone": timezone}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for(condition, explain=lambda: "it did not happen"):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, explain()
        time.sleep(0.02)
