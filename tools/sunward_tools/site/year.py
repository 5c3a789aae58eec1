"""Runs a site's schedules through the coming year, and warns of what cannot have been meant."""

import functools
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from itertools import groupby
from typing import Any

from sunward.schedule.grammar import make_plan, parse_window
from sunward.schedule.plan import Plan
from sunward.schedule.seasonal import Seasonal
from sunward.schedule.shade import all_day
from sunward.schedule.window import RISE, SET, Edge, Window
from sunward.task import Context

from ..errors import counted
from .findings import Findings
from .spells import scheduled, spells, window_key

_DAYS = 365
_MOST_RANGES = 4


def _clock(seconds: int) -> str:
    return f"{seconds // 3600 % 24:02}:{seconds // 60 % 60:02}"


class Year:
    """The 365 local days after `now`, through which a site's schedules are tried."""

    def __init__(self, context: Context, now: int) -> None:
        self._context = context
        first = (now + context.zone.offset(now)) // 86400 + 1
        self._days = range(first, first + _DAYS)
        if context.sun:
            # The firmware caches only two days, but here each output goes through the whole year.
            context.sun.daylight = functools.cache(context.sun.daylight)  # type: ignore[method-assign]

    def _dates(self, days: Iterable[int]) -> str:
        """Day numbers in words, such as "from 24 May to 21 Jul (59 days)"."""
        days = sorted(set(days))
        if len(days) == _DAYS:
            return "on any day of the year"
        runs = [
            [day for _, day in run]
            for _, run in groupby(enumerate(days), lambda pair: pair[1] - pair[0])
        ]
        if len(runs) > 1 and days[0] == self._days[0] and days[-1] == self._days[-1]:
            # The last run carries on into the first, a year later.
            runs = [runs[-1] + runs[0], *runs[1:-1]]
        texts = []
        for run in runs[:_MOST_RANGES]:
            first, last = (date(1970, 1, 1) + timedelta(day) for day in (run[0], run[-1]))
            since = f"{first.day} {first:%b}"
            texts.append(
                f"on {since}" if first == last else f"from {since} to {last.day} {last:%b}"
            )
        more = " and more" * (len(runs) > _MOST_RANGES)
        return f"{', '.join(texts)}{more} ({counted(len(days), 'day')})"

    def _midnight(self, day: int) -> int:
        return self._context.zone.to_utc(day * 86400)

    def _missing(self, edge: Edge, days: list[int]) -> Iterator[tuple[str, int]]:
        """The reason and the day, for each day without the edge's sun event or a limit for it."""
        sun, zone = self._context.sun, self._context.zone
        assert sun
        for day in days:
            noon = zone.to_utc(day * 86400 + 43200)
            rise, fall = sun.daylight(noon, edge.value)
            # For an event that does not happen, `daylight` gives solar noon or solar midnight.
            event = rise if edge.kind == RISE else fall
            if rise == fall:
                limit, how = edge.latest_s if edge.kind == RISE else edge.earliest_s, "climb"
            elif abs(sun.hour_angle(event)) > 179.99:
                limit, how = edge.earliest_s if edge.kind == RISE else edge.latest_s, "sink"
            else:
                continue
            if limit is None:
                yield f"the sun does not {how} to {edge.value:g}°", day

    def _limits(self, edge: Edge, days: list[int]) -> Iterator[str]:
        """Warnings about a "not before" or "not after" that always applies, or never can."""
        free = Edge(edge.kind, edge.value, edge.offset_s, None, None)
        for side, limit_s, sign in (("before", edge.earliest_s, -1), ("after", edge.latest_s, 1)):
            if limit_s is None:
                continue
            zone = self._context.zone
            wins = [
                sign * (free.at(self._context, day, 0) - zone.to_utc(day * 86400 + limit_s)) > 0
                for day in days
            ]
            words = f"'not {side} {_clock(limit_s)}'"
            pm = edge.kind == SET and limit_s < 43200
            hint = f". Is it {_clock(limit_s + 43200)}?" * pm
            if all(wins):
                yield (
                    f"{words} always wins, on every one of its days in the "
                    f"year, so the sun plays no part{hint}"
                )
            elif pm and not any(wins):
                yield f"{words} never applies to an evening{hint}"

    def _window(self, window: Window) -> Iterator[str]:
        days = [day for day in self._days if window.falls_on(self._context, day)]
        missing: dict[str, list[int]] = {}
        for edge, later in ((window.start, 0), (window.end, window.end_day)):
            if edge.kind in (RISE, SET):
                for text, day in self._missing(edge, days):
                    missing.setdefault(text, []).append(day)
            if edge.kind and days:
                yield from self._limits(edge, [day + later for day in days])
        yield from (f"{text} {self._dates(when)}" for text, when in missing.items())

    def _stuck(self, windows: list[Window], key: str) -> Iterator[str]:
        """Warnings about whole days without a change, unless a window asks for a whole day."""
        if any(isinstance(each, Seasonal) and (each.repeat or each.condition) for each in windows):
            return
        period = self._midnight(self._days[0]), self._midnight(self._days[-1] + 1)
        on: list[int] = []
        off: list[int] = []
        for start, end, value in spells(Plan(self._context, windows), *period):
            first = (start + self._context.zone.offset(start) + 86399) // 86400
            for day in range(first, (end + self._context.zone.offset(end)) // 86400):
                today = [window for window in windows if window.falls_on(self._context, day)]
                if any(map(all_day, today)):
                    continue
                if any(window.needs_sun for window in today):
                    (on if value else off).append(day)
                elif value and end - start >= period[1] - period[0]:
                    on.append(day)
        if on:
            yield f"never {'shuts' if key == 'open' else 'goes off'} {self._dates(on)}"
        if off and key == "open":  # A light may rightly stay off for a season; a door may not.
            yield f"never opens {self._dates(off)}"

    def _idle_shade(self, output: dict[str, Any]) -> bool:
        """Whether the output's shade changes nothing, judged on every fourth day."""
        plan = make_plan(self._context, output)
        weeks = ((self._midnight(day), self._midnight(day + 1)) for day in self._days[::4])
        bare = make_plan(self._context, {key: output[key] for key in output if key != "shade"})
        return all(list(spells(plan, *day)) == list(spells(bare, *day)) for day in weeks)

    def review(self, config: dict[str, Any], findings: Findings) -> None:
        """Adds the warnings about each output's windows and shade."""
        located = bool(self._context.sun)
        for path, output, texts in scheduled(config):
            key, windows = window_key(path), [parse_window(text) for text in texts]
            if not located and any(window.needs_sun for window in windows):
                continue
            for number, (text, window) in enumerate(zip(texts, windows, strict=True)):
                for finding in dict.fromkeys(self._window(window)):
                    findings.warn(f"{path}.{key}", f"in {text!r}, {finding}")
                if text in texts[:number]:
                    findings.warn(f"{path}.{key}", f"{text!r} is given twice")
            for finding in self._stuck(windows, key):
                findings.warn(f"{path}.{key}", f"{output['name']} {finding}")
            if located and "shade" in output and self._idle_shade(output):
                findings.warn(
                    f"{path}.shade",
                    "has no effect: the sun is never there while it is open further",
                )
