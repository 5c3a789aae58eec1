"""When a window opens and closes on a given local day."""

from .. import const
from ..clock.calendar import weekday

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..task import Context

CLOCK, NOON, RISE, SET = 0, 1, 2, 3


class Edge:
    """One end of a window: a time of day or a sun event, with an offset and limits.

    Args:
        kind: CLOCK, NOON, RISE or SET.
        value: Seconds after local midnight for CLOCK; the sun's elevation in degrees for RISE or
            SET.
        offset_s: Seconds to add to the time.
        earliest_s, latest_s: Limits on the result, in seconds after local midnight, or None.
    """

    def __init__(
        self, kind: int, value: float, offset_s: int, earliest_s: int | None, latest_s: int | None
    ) -> None:
        self.kind, self.value = kind, value
        self.offset_s, self.earliest_s, self.latest_s = offset_s, earliest_s, latest_s

    def nominal_s(self) -> int:
        """Returns the edge's seconds after midnight if the sun were up from 06:00 to 18:00."""
        base_s = (int(self.value), 43200, 21600, 64800)[self.kind]
        return min(max(base_s + self.offset_s, self.earliest_s or -86400), self.latest_s or 172800)

    def at(self, context: "Context", day: int, shift_s: int) -> int:
        """Returns the edge's Unix time on local day number `day`, plus `shift_s` of jitter."""
        zone, sun = context.zone, context.sun
        offset_s, earliest_s, latest_s = self.offset_s, self.earliest_s, self.latest_s
        midnight = day * 86400
        if self.kind == CLOCK:
            t = zone.to_utc(midnight + int(self.value))
        else:
            assert sun
            t = zone.to_utc(midnight + 43200)
            if self.kind == NOON:
                t = sun.solar_noon(t)
            else:
                t = sun.daylight(t, self.value)[self.kind == SET]
        t += offset_s + shift_s
        if earliest_s is not None:
            t = max(t, zone.to_utc(midnight + earliest_s))
        if latest_s is not None:
            t = min(t, zone.to_utc(midnight + latest_s))
        return t


class Window:
    """A daily period from one Edge to another.

    `days` is a bit mask of the weekdays on which it starts, with Monday in bit 0. The attribute
    `end_day` is the day of the end relative to that of the start: 1 for an overnight window.
    """

    condition: tuple[str, bool] | None = None  # an input's name, and the state that it must have

    def __init__(self, days: int, start: Edge, end: Edge) -> None:
        self.days, self.start, self.end = days, start, end
        self.needs_sun = start.kind != CLOCK or end.kind != CLOCK
        # Whether the window runs overnight is decided once, from nominal times. Actual times would
        # turn "sunset to 21:00" into a window of nearly 24 hours in summer.
        from_s, to_s = start.nominal_s(), end.nominal_s()
        if not self.needs_sun:
            overnight = end.value < start.value
        else:
            evening = start.value >= 43200 if start.kind == CLOCK else start.kind != RISE
            morning = end.value < 43200 if end.kind == CLOCK else end.kind == RISE
            overnight = (evening or from_s > 43200) and (morning or to_s < 43200)
            overnight = overnight or (end.kind == CLOCK and end.value < 14400)
        # The window is not overnight if its offsets put the start before the end on the same day.
        # Solar noon gets a margin, because it may be two hours from 12:00.
        if to_s > from_s - (7200 if start.kind == NOON and from_s < 43200 else 0):
            overnight = False
        self.end_day = -1 if from_s < to_s - 86400 and from_s < 0 else int(overnight)

    def falls_on(self, context: "Context", day: int) -> bool:
        """Returns whether the window starts on local day number `day`."""
        return bool(self.days >> weekday(day) & 1)

    def level(self, t: int, start: int, end: int) -> tuple[int | None, int]:
        """Returns the level at `t` within the span from `start` to `end`, and when it next changes.

        The level is 1 for on, or None between the pulses of a repeat. All times are Unix seconds.
        """
        return 1, end

    def span(
        self, context: "Context", day: int, seed: int = 0, random_s: int = 0
    ) -> tuple[int, int]:
        """Returns the start and end, in Unix seconds, of the window that begins on local `day`.

        The window is empty that day unless start < end. Each end is moved by up to `random_s`
        seconds of jitter, which `seed` and its day determine.
        """
        if not self.falls_on(context, day):
            return 0, 0
        last = day + self.end_day
        shifted_by_sun = random_s and self.needs_sun
        if shifted_by_sun and self.start.at(context, day, 0) >= self.end.at(context, last, 0):
            return 0, 0  # Jitter must not open a window that would be empty without it.
        shifts_s = [0, 0]
        if random_s:
            from .scatter import shift_s

            shifts_s = [shift_s(seed, each, random_s) for each in (day, last)]
        start, end = (
            self.start.at(context, day, shifts_s[0]),
            self.end.at(context, last, shifts_s[1]),
        )
        if not self.needs_sun and end == start:
            # If the clocks skip the whole window, it still happens once, for its usual length.
            end += max(0, self.end.nominal_s() - self.start.nominal_s())
        return start, end
