"""The soak's basic site and its expected behaviour, computed from ERFA and zoneinfo alone."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ...accuracy import reference
from ...almanac import zones
from ..on_micropython.mishaps import DEPLOYED_WINDOW

SHADED: dict[str, Any] = {"azimuth": [100, 260], "min_elevation": 20, "position": 30}
OUTPUTS: dict[str, Any] = {
    "clock": {"rtc": "ds3231", "gps": True},
    "system": {"led": False},
    "tracker": {"speed_deg_s": 30, "azimuth": {"angle": [80, 280], "limits": [85, 275]}},
    "relay": [
        {"name": "night", "on": "sunset to sunrise", "active_low": True},
        {"name": "office", "on": DEPLOYED_WINDOW},
    ],
    "shutter": [
        {
            "name": "blind",
            "travel_s": 20,
            "open": "07:00 to 21:00",
            "shade": SHADED,
        }
    ],
}
PULSE_LIMITS_US = {"tracker.azimuth": (550, 2450), "tracker.elevation": (500, 2500)}
TRAVEL_S, DEAD_TIME_S = 20, 1
DIMMER_LEVEL, RAMP_S, VENETIAN_TILT = 40, 1200, 50
# The base is turned 10° and its second axis is 2° low; the board is given the matching fit.
FIT = {"heading": 10, "tilt_north": 0, "tilt_east": 0, "zero": -2}
_BASE = Rotation.from_euler("z", 10, degrees=True)
_BLOCK_S = 10 * 86400

Span = tuple[float, float]


class Expected:
    """What the schedule should ask of each output at `site`. Times are Unix seconds.

    The named conditions are "night", "office", "edited", "day", "open" and "shade". They are
    computed ten days at a time, so that memory does not grow with the length of the run.
    """

    def __init__(self, site: dict) -> None:
        self._place = site["latitude"], site["longitude"]
        self._zone = zones.named(site["timezone"]).info
        self._block = lru_cache(3)(self._work_out)

    def _daily(self, start: int, begins: time, ends: time, weekdays: int) -> list[Span]:
        first = datetime.fromtimestamp(start, self._zone).date()
        days: list[date] = [first + timedelta(i) for i in range(-1, 12)]
        return [
            (
                datetime.combine(day, begins, self._zone).timestamp(),
                datetime.combine(day, ends, self._zone).timestamp(),
            )
            for day in days
            if day.weekday() < weekdays
        ]

    def _work_out(self, number: int) -> tuple[reference.Track, dict[str, list[Span]]]:
        start, end = number * _BLOCK_S, (number + 1) * _BLOCK_S
        track = reference.Track(*self._place, start, end)
        spans = {
            "office": self._daily(start, time(8), time(17, 30), 5),
            "edited": self._daily(start, time(9, 15), time(16), 6),
            "day": self._daily(start, time(7, 50), time(18, 10), 7),
            "open": self._daily(start, time(7), time(21), 7),
        }
        for name, test in (
            ("night", lambda azimuth, elevation: elevation < -0.833),
            (
                "shade",
                lambda azimuth, elevation: (azimuth >= 100) & (azimuth < 260) & (elevation >= 20),
            ),
        ):
            edges = [start] * bool(test(*track.position(start))) + [
                t for t, _ in track.changes(test)
            ]
            spans[name] = list(zip(edges[::2], [*edges[1::2], end], strict=False))
        return track, spans

    def stretches(self, name: str, start: float, end: float) -> Iterator[tuple[float, float, bool]]:
        """Splits a period into (start, end, whether the condition `name` holds)."""
        while start < end:
            number = int(start // _BLOCK_S)
            spans = self._block(number)[1][name]
            until = min(
                end, (number + 1) * _BLOCK_S, *(t for span in spans for t in span if t > start)
            )
            yield start, until, any(first <= start < last for first, last in spans)
            start = until

    def steady(self, name: str, t: float) -> bool | None:
        """Returns whether the condition `name` holds at `t`, or None close to a change."""
        states = {holds for _, _, holds in self.stretches(name, t - 60, t + 5)}
        return states.pop() if len(states) == 1 else None

    def blind(self, t: float) -> int | None:
        """Returns the blind's position in per cent open, or None close to a change."""
        is_open, shaded = self.steady("open", t), self.steady("shade", t)
        if is_open is None or shaded is None:
            return None
        return (SHADED["position"] if shaded else 100) if is_open else 0

    def dimmer(self, t: float) -> float:
        """Returns the dimmer's level in per cent, with its ramps."""
        inside_s = max(min(t - a, b - t) for a, b in self._block(int(t // _BLOCK_S))[1]["day"])
        return DIMMER_LEVEL * max(0, min(1, inside_s / RAMP_S))

    def sun(self, t: float) -> tuple[float, float]:
        """Returns the sun's azimuth and unrefracted elevation, in degrees."""
        azimuth, elevation = self._block(int(t // _BLOCK_S))[0].position(t)
        return float(azimuth), float(elevation)

    def pointing_error(self, t: float, azimuth_us: int, elevation_us: int) -> float | None:
        """Returns the degrees between the sun and a panel with these servo pulse widths.

        Returns None unless the sun is above 10°.
        """
        sun = self.sun(t)
        turn, lean = np.radians([80 + (azimuth_us - 500) / 10, (elevation_us - 500) * 0.09 - 2])
        north, east, up = _BASE.apply(
            [np.cos(lean) * np.cos(turn), np.cos(lean) * np.sin(turn), np.sin(lean)]
        )
        panel = np.degrees([np.arctan2(east, north), np.arcsin(up)])
        return float(reference.separation(*sun, *panel)) if sun[1] > 10 else None
