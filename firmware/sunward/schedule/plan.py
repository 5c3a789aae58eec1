"""What the schedule asks of an output now, and until when."""

from .. import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..task import Context
    from .shade import Shade
    from .window import Window

_LOOK_AHEAD_S = const(691200)  # eight days, so that a weekly window always has a next change


class Plan:
    """The value is `full` while any of `windows` is open and 0 otherwise, but no more than the
    shade's position while the sun is on the facade.

    `value` holds from `since` at least until `until`; if `changes`, exactly until then. Each call
    works out at most one day, to keep the loop's passes short.
    """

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
        self._name, self._random_s, self._seed = name, random_s, 0
        for byte in name.encode():
            self._seed = (self._seed * 257 + byte) & 0xFFFFF
        self.needs_sun = bool(shade) or any(window.needs_sun for window in windows)
        self._sun = context.sun
        self._days: dict[int, list[tuple]] = {}
        self.value = self.since = self.until = 0
        self.changes = False
        self._timetable: Plan | None = None

    def timetable(self) -> "Plan":
        """The plan whose next change ends a person's command: this one, less its shade."""
        if self._shade and not self._timetable:
            windows = self._shade.ending_commands(self._windows)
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
        if self.changes or self.until > now + _LOOK_AHEAD_S:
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
        return "shading" if self.value else "outside its windows"

    def _look(self, t: int) -> tuple[int, int] | None:
        context, days = self._context, self._days
        today = (t + context.zone.offset(t)) // 86400
        for day in (today - 1, today, today + 1):
            if day not in days:
                if len(days) > 3:
                    del days[max(days, key=lambda other: abs(other - today))]
                days[day] = self._spans(day)
                return None
        until = context.zone.to_utc((today + 1) * 86400)
        if until <= t:  # the clocks have gone back across midnight
            until = t + 600
        value, most = 0, self._full
        spans = days[today - 1] + days[today] + days[today + 1]
        if self._random_s:
            from .scatter import bridges

            spans += bridges(spans)
        for start, end, level, _ in spans:
            if t < end:
                until = min(until, start if t < start else end)
                if start <= t and level < 0:
                    value = self._full
                elif start <= t:
                    most = level
        return min(value, most), until

    def _spans(self, day: int) -> list[tuple]:
        """Start, end, the shade's position or -1 for a window, and that window unshifted."""
        context, shade = self._context, self._shade
        spans: list[tuple] = [span + (None,) for span in shade.spans(context, day)] if shade else []
        for window in self._windows:
            start, end = window.span(context, day, self._seed, self._random_s)
            if start < end:
                spans.append((start, end, -1, self._random_s and window.span(context, day)))
        return spans
