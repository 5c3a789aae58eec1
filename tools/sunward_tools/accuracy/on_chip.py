"""Runs this PC's `sunward.sky` on a board's own chip, and scores it against the ERFA tables."""

import csv
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from mpremote.transport import Transport

from ..device._ram_modules import load_module
from ..device.port import evaluate
from ..paths import FIRMWARE_PACKAGE, REFERENCE_TABLES

# These are the limits of host_tests/sky/test_accuracy.py. Each event has its own, in its table.
WORST_LIMIT_DEG = 0.0005
RMS_LIMIT_DEG = 0.0002
_POSITION_COUNT = 300
_EVENT_COUNT = 64
_BATCH_SIZE = 20  # A batch and its answers take about 3 KB of the board's heap.
_TRACKING_STEPS = 50
# Angles come back as text with seven decimals, because `repr` may round a 32-bit float.
_ON_THE_BOARD = """
import gc, time
from %s import Sun
def _position(t, latitude, longitude):
    sun = Sun(latitude, longitude, 0)
    began = time.ticks_us()
    azimuth, elevation = sun.position(t)
    took_us = time.ticks_diff(time.ticks_us(), began)
    return '%%.7f' %% azimuth, '%%.7f' %% elevation, took_us
def _event(latitude, longitude, horizon, after, rising):
    sun = Sun(latitude, longitude)
    return (sun.next_rising if rising else sun.next_setting)(after, horizon)
def _tracking_us(steps):
    sun = Sun(45, 0)
    times = [1782036000 + 10 * step for step in range(steps)]
    sun.position(times[0])
    gc.collect()
    began = time.ticks_us()
    for t in times:
        sun.position(t)
    return time.ticks_diff(time.ticks_us(), began) // steps
"""

Row = dict[str, str]


class Cases(NamedTuple):
    """Rows of positions.csv and of events.csv."""

    positions: list[Row]
    events: list[Row]


@dataclass(frozen=True)
class Scores:
    """How far a chip's answers are from the reference, and how long they took.

    An error is infinite if an answer was missing or impossible. `worst_event_share` is the largest
    error in a rising or setting, as a share of that event's own allowance.
    """

    positions: int
    worst_error_deg: float
    rms_error_deg: float
    events: int
    worst_event_share: float
    tracking_position_ms: float
    new_day_position_ms: float

    def failures(self) -> list[str]:
        """A phrase for each limit that is exceeded."""
        checks = (
            (self.worst_error_deg, WORST_LIMIT_DEG, "the largest error"),
            (self.rms_error_deg, RMS_LIMIT_DEG, "the RMS error"),
            (self.worst_event_share, 1, "the error in a rising or setting"),
        )
        return [f"{what} is over its limit" for value, limit, what in checks if value > limit]


def _sample(name: str, count: int) -> list[Row]:
    """`count` rows, evenly spaced through a reference table so that they include its edge cases."""
    with (REFERENCE_TABLES / name).open(encoding="ascii", newline="") as file:
        rows = list(csv.DictReader(file))
    return [rows[i * len(rows) // count] for i in range(count)]


def reference_cases() -> Cases:
    """The cases that a self-test runs, which are the same every time."""
    return Cases(_sample("positions.csv", _POSITION_COUNT), _sample("events.csv", _EVENT_COUNT))


def score_chip(
    transport: Transport,
    cases: Cases,
    progress: Callable[[int], Any] = lambda count: None,
    sky: Path = FIRMWARE_PACKAGE / "sky",
) -> Scores:
    """Runs `cases` on a board in the raw REPL, with the sky package in the folder `sky`.

    `progress` is told how many cases each batch had.
    """

    def run(function: str, columns: str, rows: list[Row]) -> Iterator[tuple[Row, Any]]:
        for at in range(0, len(rows), _BATCH_SIZE):
            batch = rows[at : at + _BATCH_SIZE]
            listed = "".join(
                f"({','.join(map(row.__getitem__, columns.split()))})," for row in batch
            )
            answers = evaluate(transport, f"[{function}(*case) for case in ({listed})]")
            yield from zip(batch, answers, strict=True)
            progress(len(batch))

    transport.exec(_ON_THE_BOARD % load_module(transport, sky, "sun"))
    positions = list(run("_position", "t latitude longitude", cases.positions))
    events = list(run("_event", "latitude longitude horizon after rising", cases.events))
    errors_deg = [_error_deg(row, float(az), float(el)) for row, (az, el, _) in positions]
    return Scores(
        positions=len(positions),
        worst_error_deg=max(errors_deg),
        rms_error_deg=math.hypot(*errors_deg) / math.sqrt(len(errors_deg)),
        events=len(events),
        worst_event_share=max(_share_of_allowance(row, t) for row, t in events),
        tracking_position_ms=evaluate(transport, f"_tracking_us({_TRACKING_STEPS})") / 1000,
        # The median leaves out the few cases in which the garbage collector ran.
        new_day_position_ms=median(took_us for _, (_, _, took_us) in positions) / 1000,
    )


def _unit_vector(azimuth: float, elevation: float) -> tuple[float, float, float]:
    bearing, height = math.radians(azimuth), math.radians(elevation)
    level = math.cos(height)
    return level * math.sin(bearing), level * math.cos(bearing), math.sin(height)


def _error_deg(row: Row, azimuth: float, elevation: float) -> float:
    """The angle to the reference. It is worked out here, apart from the code under test."""
    if not (0 <= azimuth < 360 and -90.001 <= elevation <= 90.001):  # A NaN fails this too.
        return math.inf
    expected = _unit_vector(float(row["azimuth"]), float(row["elevation"]))
    chord = math.dist(_unit_vector(azimuth, elevation), expected)
    return math.degrees(2 * math.asin(min(1, chord / 2)))


def _share_of_allowance(row: Row, t: int | None) -> float:
    return math.inf if t is None else abs(t - float(row["t"])) / float(row["tolerance_s"])
