"""When a window opens and closes on a given local day."""

from .. import const
from ..clock.calendar import weekday

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..task import Context

CLOCK, NOON, RISE, SET = 0, 1, 2, 3


class Edge:
    """One end of a window. `value` is seconds after midnight, or the sun's elevation."""

    def __init__(
        self, kind: int, value: float, offset_s: int, earliest_s: int | None, latest_s: int | None
    ) -> None:
        self.kind, self.value = kind, value
        self._adjust = (offset_s, earliest_s, latest_s)

    def nominal_s(self) -> int:
        """A clock time's seconds after midnight, on a day when the clocks do not change."""
        offset_s, earliest_s, latest_s = self._adjust
        return min(max(int(self.value) + offset_s, earliest_s or -86400), latest_s or 172800)

    def at(self, context: "Context", day: int, shift_s: int) -> int:
        zone, sun = context.zone, context.sun
        offset_s, earliest_s, latest_s = self._adjust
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
    """`days` has a bit for each weekday on which it starts, Monday lowest."""

    def __init__(self, days: int, start: Edge, end: Edge) -> None:
        self._days, self._start, self._end = days, start, end
        self.needs_sun = start.kind != CLOCK or end.kind != CLOCK
        if not self.needs_sun:
            overnight = end.value < start.value
        else:
            evening = start.value >= 43200 if start.kind == CLOCK else start.kind != RISE
            morning = end.value < 43200 if end.kind == CLOCK else end.kind == RISE
            overnight = (evening and morning) or (end.kind == CLOCK and end.value < 14400)
        self._overnight = int(overnight)

    def span(
        self, context: "Context", day: int, seed: int = 0, random_s: int = 0
    ) -> tuple[int, int]:
        """Start and end in Unix seconds for a local `day_number`. Empty unless start < end."""
        if not self._days >> weekday(day) & 1:
            return 0, 0
        last = day + self._overnight
        shifted_by_sun = random_s and self.needs_sun
        if shifted_by_sun and self._start.at(context, day, 0) >= self._end.at(context, last, 0):
            return 0, 0  # two days' different shifts must not open a window that is shut
        start = self._start.at(context, day, _shift_s(seed, day, random_s))
        end = self._end.at(context, last, _shift_s(seed, last, random_s))
        if not self.needs_sun and end == start:
            # If the clocks skip the whole window, it still happens once, for its usual length.
            end += max(0, self._end.nominal_s() - self._start.nominal_s())
        return start, end


def _shift_s(seed: int, day: int, most_s: int) -> int:
    """Scattered, but the same whenever it is worked out, so a reboot cannot change it."""
    mixed = seed + day
    for _ in range(3 if most_s else 0):
        mixed = (mixed ^ mixed >> 15) * 0x2C1B3C6D & 0xFFFFFFFF
    return (mixed ^ mixed >> 15) % (2 * most_s + 1) - most_s
