"""The sun as seen from one place."""

from math import degrees

from .day import HOUR_ANGLE
from .path import END as END
from .path import FIRST as FIRST
from .path import SunPath, checked_number, checked_time
from .path import refraction_deg as refraction_deg
from .series import DISTANCE, EQUINOXES, RADIANS_PER_SECOND, mean_sun


class Sun(SunPath):
    """A `SunPath`, with the rest of what an almanac gives."""

    def equation_of_time(self, t: int) -> float:
        """Minutes by which a sundial is ahead of local mean time."""
        _, _, spare_s = self._site
        mean_s = (checked_time(t) + self._east_s) % 86400 - 43200 + spare_s
        return (
            (self._curve(t, HOUR_ANGLE) / RADIANS_PER_SECOND - mean_s + 43200) % 86400 - 43200
        ) / 60

    def right_ascension(self, t: int) -> float:
        """Apparent geocentric right ascension, from 0 to 360 degrees."""
        return (
            degrees(mean_sun(checked_time(t)) + self._slow(t, EQUINOXES))
            - self.equation_of_time(t) / 4
        ) % 360

    def distance(self, t: int) -> float:
        """From the earth's centre, in astronomical units."""
        return self._slow(t, DISTANCE)

    def next_rising(self, t: int, horizon: float = -0.833) -> int | None:
        """The first whole second after `t` at which the sun has climbed through `horizon`.

        None if there is none within 370 days.
        """
        return self._next(t, horizon, True)

    def next_setting(self, t: int, horizon: float = -0.833) -> int | None:
        """As `next_rising`, for the sun sinking through `horizon`."""
        return self._next(t, horizon, False)

    def rise_and_set(self, t: int, horizon: float = -0.833) -> tuple[int | None, int | None]:
        """As `daylight`, but with None for an event that does not happen."""
        day = self._day_of(t)
        rise, fall = self.daylight(t, horizon)
        if rise == fall:
            return None, None
        return None if rise == day.start else rise, None if fall == day.end else fall

    def day_length(self, t: int, horizon: float = -0.833) -> int:
        """Seconds above `horizon` on the day of `t`: 0 in polar night, 86400 in polar day."""
        day = self._day_of(t)
        spells = day.spells(checked_number("horizon", horizon, -90, 90))
        total_s = sum(end - start for start, end in spells)
        return 86400 if total_s == day.end - day.start else min(86400, total_s)

    def polar(self, t: int, horizon: float = -0.833) -> str | None:
        """Gives "day" or "night" if the sun stays above or below `horizon` all the day of `t`."""
        if self.rise_and_set(t, horizon) != (None, None):
            return None
        return "day" if self.day_length(t, horizon) else "night"

    def _slow(self, t: int, index: int) -> float:
        day = self._day_of(t)
        (_, early), (_, late) = day.first, day.last
        first, last = early[index], late[index]
        return first + (last - first) * float(t - day.start) / float(day.end - day.start)

    def _next(self, t: int, horizon: float, rising: bool) -> int | None:
        horizon = checked_number("horizon", horizon, -90, 90)
        day = self._day_of(t)
        limit = t + 31968000  # 370 days
        while day.start < limit:
            found = day.crossings(horizon, rising, t)
            if found:
                return found[0] if found[0] <= limit else None
            # Declination changes by at most 0.4° a day, so far-off days need no look.
            heights = [knot[1] for knot in day.knots()]
            gap = max(min(heights) - horizon, horizon - max(heights))
            day = self._numbered((day.middle + self._east_s) // 86400 + max(1, int(gap / 0.41)))
        return None
