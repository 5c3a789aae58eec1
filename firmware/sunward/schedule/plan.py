"""What the schedule asks of an output now, and until when."""

from .. import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..task import Context
    from .shade import Shade
    from .window import Window

_LOOK_AHEAD_S = const(691200)  # eight days, so that a weekly window always has a next change


class Plan:
    """The value is `full` while any of `windows` is open and 0 otherwise, but no more than the
    shade's position while the sun is on the facade.

    `value` holds from `since` at least until `until`; if `changes`, exactly until then. Each call
    works out at most one window for one day, to keep the loop's passes short.
    """

    # Says whether an input is as a condition wants it. Without one, every condition holds.
    holds: "Callable[[str, bool], bool] | None" = None

    def __init__(
        self,
        context: "Context",
        windows: "list[Window]",
        name: str = "",
        random_s: int = 0,
        full: int = 1,
        shade: "Shade | None" = None,
    ) -> None:
        self._context, self._windows, self._full, self._shade = context, windows, full, shade
        self.sources: list = windows + [shade] if shade else windows
        self._name, self._random_s, self._seed = name, random_s, 0
        for byte in name.encode():
            self._seed = (self._seed * 257 + byte) & 0xFFFFF
        self.needs_sun = bool(shade) or any(window.needs_sun for window in windows)
        self._sun = context.sun
        # For each day, the spans of each source in turn. Seconds from midnight, once through
        # a float, are small integers, which take no heap.
        self._days: dict[int, list[tuple]] = {}
        self._back = 2 if any(window.end.offset_s > 21600 for window in windows) else 1
        self.value = self.since = self.until = 0
        self.changes = False
        self._timetable: Plan | None = None

    def timetable(self) -> "Plan":
        """The plan whose next change ends a person's command: this one, less shade and
        conditions."""
        if (self._shade or self.holds) and not self._timetable:
            windows = self._shade.ending_commands(self._windows) if self._shade else self._windows
            self._timetable = Plan(self._context, windows, self._name, self._random_s)
        return self._timetable or self

    def follow(self, t: int) -> bool:
        """Makes `value` the one at `t`. False means not yet: call again."""
        if self._sun is not self._context.sun:
            self._sun = self._context.sun
            self._days.clear()
        elif self.since <= t < self.until:
            return True
        self.since = self.until = 0
        seen = self._look(t)
        if seen:
            self.value, self.until = seen
            self.since, self.changes = t, False
        return bool(seen)

    def extend(self, now: int) -> bool:
        """Looks a little further for the next change. True while there is more to do."""
        # What hangs on an input is worked out again at each of its changes, so it looks less far.
        if self.changes or self.until > now + (86400 if self.holds else _LOOK_AHEAD_S):
            return False
        seen = self._look(self.until)
        if seen:
            if seen[0] == self.value:
                self.until = seen[1]
            else:
                self.changes = True
        return True

    def why(self) -> str:
        if self.value == self._full:
            return "in a window"
        return (
            "shading" if self.value else "outside its windows" + " or conditions" * bool(self.holds)
        )

    def _look(self, t: int) -> tuple[int, int] | None:
        zone = self._context.zone
        today = int(float((t + zone.offset(t)) // 86400))
        if not self._gather(today):
            return None
        until = zone.to_utc((today + 1) * 86400)
        if until <= t:  # the clocks have gone back across midnight
            until = t + 600
        midnight = today * 86400
        now_s, until_s = int(float(t - midnight)), int(float(until - midnight))
        lit, most = False, self._full
        for start_s, end_s, source, _ in self._spans(today):
            if now_s < start_s:
                until_s = min(until_s, start_s)
            elif now_s < end_s and not (
                self.holds and source.condition and not self.holds(*source.condition)
            ):
                level, lasts = source.level(t, midnight + start_s, midnight + end_s)
                until = min(until, lasts)
                if source is self._shade:
                    most = level
                elif level:
                    lit = True
        return most if lit else 0, min(until, midnight + until_s)

    def _gather(self, today: int) -> bool:
        """Works out one more source for one of the days around. True if there was none left."""
        days, sources = self._days, self.sources
        for day in range(today - self._back, today + 2):
            if day not in days:
                if len(days) > 2 + self._back:
                    del days[max(days, key=lambda other: abs(2 * (other - today) + self._back - 1))]
                days[day] = []
                if self._shade and self._sun:  # an unseen day and its shade are too much for a pass
                    self._sun.solar_noon(self._context.zone.to_utc(day * 86400 + 43200))
                    return False
            done = len(days[day])
            if done < len(sources):
                days[day].append(self._times(sources[done], day))
                return False
        return True

    def _spans(self, today: int) -> list[tuple]:
        """Start and end in seconds from today's midnight, the source, and the two unshifted."""
        spans: list[tuple] = []
        for day in range(today - self._back, today + 2):
            day_s = (day - today) * 86400
            for source, times in zip(self.sources, self._days[day]):
                shifted = self._random_s and source is not self._shade
                for at in range(0, len(times), 4):
                    plain = shifted and (day_s + times[at + 2], day_s + times[at + 3])
                    spans.append((day_s + times[at], day_s + times[at + 1], source, plain))
        if self._random_s:
            from .scatter import bridges

            spans += bridges(spans)
        return spans

    def _times(self, source: "Any", day: int) -> tuple:
        """Four for each span: its start and end, and the same without the random shift."""
        context = self._context
        if self._shade and source is self._shade:
            spans = [span[:2] * 2 for span in source.spans(context, day)]
        else:
            span = source.span(context, day, self._seed, self._random_s)
            spans = [span + (source.span(context, day) if self._random_s else span)]
        return tuple(
            [int(float(t - day * 86400)) for span in spans if span[0] < span[1] for t in span]
        )
