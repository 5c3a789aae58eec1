"""The sun as seen from one place."""

from math import degrees

from .day import DISTANCE, EQUINOXES, HOUR_ANGLE, RADIANS_PER_SECOND
from .path import END as END
from .path import FIRST as FIRST
from .path import SunPath, checked_number, checked_time
from .path import refraction_deg as refraction_deg


class Sun(SunPath):
    """The sun's position and events at one place.

    This class adds almanac values to `SunPath`, which provides `position`, `declination`,
    `hour_angle`, `solar_noon` and `daylight`. "The day of `t`" runs from the solar midnight before
    `t` to the one after it. Any argument out of range raises ValueError.

    Args:
        latitude: Degrees north, from -90 to 90.
        longitude: Degrees east, from -180 to 180.
        refraction: A factor from 0 to 10 on the refraction in `position`. 0 turns it off.
        pressure_hpa: Air pressure, from 0 to 1200 hPa. It affects only refraction.
        temperature_c: Air temperature, from -100 to 100 °C. It affects only refraction.
    """

    def equation_of_time(self, t: int) -> float:
        """Returns apparent solar time less mean solar time (Meeus, chapter 28).

        Args:
            t: Unix seconds, UTC, from 1900 to 2100.

        Returns:
            Minutes, from about -15 to 17. The value is positive when a sundial is ahead.
        """
        _, _, spare_s = self._site
        mean_s = (checked_time(t) + self._east_s) % 86400 - 43200 + spare_s
        return (
            (self._curve(t, HOUR_ANGLE) / RADIANS_PER_SECOND - mean_s + 43200) % 86400 - 43200
        ) / 60

    def right_ascension(self, t: int) -> float:
        """Returns the sun's apparent geocentric right ascension (Meeus, chapter 25).

        The value comes from the equation of time, by solving his equation 28.1 for it.

        Args:
            t: Unix seconds, UTC, from 1900 to 2100.

        Returns:
            Degrees, not hours, east of the true equinox of the date, from 0 to 360.
        """
        from .series import mean_sun

        return (
            degrees(mean_sun(checked_time(t)) + self._interpolated(t, EQUINOXES))
            - self.equation_of_time(t) / 4
        ) % 360

    def distance(self, t: int) -> float:
        """Returns the distance between the centres of the earth and the sun (Meeus, chapter 25).

        Args:
            t: Unix seconds, UTC, from 1900 to 2100.

        Returns:
            Astronomical units, from about 0.983 to 1.017.
        """
        return self._interpolated(t, DISTANCE)

    def next_rising(self, t: int, horizon: float = -0.833) -> int | None:
        """Returns the next time after `t` at which the sun climbs through `horizon`.

        The search is `SolarDay.crossings`, which is not from Meeus.

        Args:
            t: Unix seconds, UTC, from 1900 to 2100.
            horizon: The unrefracted elevation of the sun's centre, from -90 to 90 degrees. The
                default gives standard sunrise (Meeus, chapter 15), and -6 gives civil dawn.

        Returns:
            The first whole Unix second past the crossing, or None if there is none in 370 days.
        """
        return self._next(t, horizon, True)

    def next_setting(self, t: int, horizon: float = -0.833) -> int | None:
        """Returns the next time after `t` at which the sun sinks through `horizon`.

        The search is `SolarDay.crossings`, which is not from Meeus.

        Args:
            t: Unix seconds, UTC, from 1900 to 2100.
            horizon: The unrefracted elevation of the sun's centre, from -90 to 90 degrees. The
                default gives standard sunset (Meeus, chapter 15), and -6 gives civil dusk.

        Returns:
            The first whole Unix second past the crossing, or None if there is none in 370 days.
        """
        return self._next(t, horizon, False)

    def rise_and_set(self, t: int, horizon: float = -0.833) -> tuple[int | None, int | None]:
        """Returns sunrise and sunset on the day of `t`.

        The default horizon is that of Meeus, chapter 15. The times come from a root search.

        Args:
            t: Unix seconds, UTC, from 1900 to 2100.
            horizon: Degrees from -90 to 90, as for `next_rising`.

        Returns:
            The two times of `daylight` in Unix seconds, with None for an event that does not
                happen.
        """
        day = self._day_of(t)
        rise, fall = self.daylight(t, horizon)
        if rise == fall:
            return None, None
        return None if rise == day.start else rise, None if fall == day.end else fall

    def day_length(self, t: int, horizon: float = -0.833) -> int:
        """Returns for how long the sun is above `horizon` on the day of `t`.

        It adds up the times between the crossings that `rise_and_set` uses (Meeus, chapter 15).

        Args:
            t: Unix seconds, UTC, from 1900 to 2100.
            horizon: Degrees from -90 to 90, as for `next_rising`.

        Returns:
            Seconds, from 0 in polar night to 86400 in polar day.
        """
        day = self._day_of(t)
        spells = day.spells(checked_number("horizon", horizon, -90, 90))
        total_s = sum(end - start for start, end in spells)
        # A solar day is up to half a minute longer or shorter than 24 hours.
        return 86400 if total_s == day.end - day.start else min(86400, total_s)

    def polar(self, t: int, horizon: float = -0.833) -> str | None:
        """Tells whether the day of `t` is a polar day or a polar night.

        These are the days for which Meeus, chapter 15, finds no rising or setting.

        Args:
            t: Unix seconds, UTC, from 1900 to 2100.
            horizon: Degrees from -90 to 90, as for `next_rising`.

        Returns:
            "day" if the sun stays above `horizon`, "night" if it stays below, and otherwise None.
        """
        if self.rise_and_set(t, horizon) != (None, None):
            return None
        return "day" if self.day_length(t, horizon) else "night"

    def _interpolated(self, t: int, index: int) -> float:
        """Interpolates a slowly changing item of `series.place` between the day's midnights."""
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
            # Declination changes by at most 0.4° a day, so the days on which the sun cannot yet
            # reach `horizon` are skipped.
            heights = [knot[1] for knot in day.knots()]
            gap = max(min(heights) - horizon, horizon - max(heights))
            day = self._numbered((day.middle + self._east_s) // 86400 + max(1, int(gap / 0.41)))
        return None
