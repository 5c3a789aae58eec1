"""The sun's path over one place: the part of `Sun` that running firmware keeps in memory."""

from math import atan, cos, degrees, radians, sin, tan

from .day import DECLINATION, HOUR_ANGLE, SolarDay, const, direction

# The supported times are FIRST <= t < END, in Unix seconds.
FIRST = -2208988800  # 1900-01-01
END = 4133980800  # 2101-01-01
_DAYS_KEPT = const(2)  # A night spans two solar days. Each takes 0.7 KB of heap.


def refraction_deg(elevation: float) -> float:
    """Returns how much the air raises the sun, in degrees, at 1010 hPa and 10 °C.

    This is Saemundsson's formula (Meeus, chapter 16, equation 16.4).

    Args:
        elevation: The true, unrefracted elevation in degrees. Below about -5 and above about 89.9
            the result is 0.
    """
    # The formula passes through zero at both of these limits, so the cut leaves no jump.
    if -5.0015 < elevation < 89.8915:
        return 0.017 / tan(radians(elevation + 10.3 / (elevation + 5.11)))
    return 0.0


def checked_number(name: str, value: float, low: float, high: float) -> float:
    """Returns `value` as a float, if it is a number from `low` to `high` inclusive.

    Raises:
        ValueError: It is not. The message calls it `name`.
    """
    if type(value) in (bool, str) or value is None or not low <= value <= high:
        raise ValueError("%s must be from %d to %d, not %r" % (name, low, high, value))
    return float(value)


def checked_time(t: int) -> int:
    """Returns `t` as an int, if it is a whole number of Unix seconds in the years 1900 to 2100.

    Raises:
        ValueError: It is out of range or not an integer. A float is refused, because a 32-bit one
            cannot hold a Unix time to the second.
    """
    # The test for __index__ admits numpy's integers.
    if not (type(t) is int or hasattr(t, "__index__")) or not FIRST <= t < END:
        raise ValueError("time must be an int within 1900-2100, not %r" % (t,))
    return int(t)


class SunPath:
    """The sun's position and daylight at one place. `Sun` adds more calls.

    A time `t` is an int: Unix seconds, UTC, in the years 1900 to 2100. "The day of `t`" runs from
    the solar midnight before `t` to the one after it. The first call for a day sums the series, and
    later calls for that day are much faster. Any argument out of range raises ValueError.

    Args:
        latitude: Degrees north, from -90 to 90.
        longitude: Degrees east, from -180 to 180.
        refraction: A factor from 0 to 10 on the refraction in `position`. 0 turns it off.
        pressure_hpa: Air pressure, from 0 to 1200 hPa. It affects only refraction.
        temperature_c: Air temperature, from -100 to 100 °C. It affects only refraction.
    """

    def __init__(
        self,
        latitude: float,
        longitude: float,
        refraction: float = 1.0,
        pressure_hpa: float = 1010,
        temperature_c: float = 10,
    ) -> None:
        self.latitude = checked_number("latitude", latitude, -90, 90)
        self.longitude = checked_number("longitude", longitude, -180, 180)
        self._refraction = (
            checked_number("refraction", refraction, 0, 10)
            * (checked_number("pressure_hpa", pressure_hpa, 0, 1200) / 1010)
            * (283 / (273 + checked_number("temperature_c", temperature_c, -100, 100)))
        )
        # Local mean time is ahead of UTC by 240 s for each degree east. The whole seconds are kept
        # as an integer, and the fraction goes into `_site`.
        self._east_s = round(self.longitude * 240)
        north = radians(self.latitude)
        self._site = (sin(north), abs(cos(north)), self.longitude * 240 - self._east_s)
        self._days: dict[int, SolarDay] = {}  # The keys are local days since 1970.
        self._day: SolarDay  # This is the day last used, valid from _start until _end.
        self._start = self._end = 0

    def position(self, t: int) -> tuple[float, float]:
        """Returns the direction of the sun's centre, as seen from the ground.

        The conversion to the horizon follows Meeus's chapter 13, and refraction his chapter 16.
        Parallax is included; see `day.direction`.

        Args:
            t: Unix seconds, UTC, from 1900 to 2100.

        Returns:
            The azimuth in degrees clockwise from north, in [0, 360), and the elevation in degrees,
                from -90 to 90.
        """
        # Keep the locals few. MicroPython puts a call frame of over 11 words on the heap, and the
        # hole that it leaves there slows every later allocation.
        day = self._day if type(t) is int and self._start <= t < self._end else self._day_of(t)
        seen = direction(day.path, float(t - day.middle))
        if self._refraction:
            return seen[0], min(90.0, refraction_deg(seen[1]) * self._refraction + seen[1])
        return seen

    def declination(self, t: int) -> float:
        """Returns the sun's apparent geocentric declination (Meeus, chapter 25).

        Args:
            t: Unix seconds, UTC, from 1900 to 2100.

        Returns:
            Degrees north of the celestial equator, from about -23.45 to 23.45.
        """
        return degrees(atan(self._curve(t, DECLINATION)))

    def hour_angle(self, t: int) -> float:
        """Returns the sun's local geocentric hour angle (Meeus, chapter 13).

        Args:
            t: Unix seconds, UTC, from 1900 to 2100.

        Returns:
            Degrees west of the meridian, in [-180, 180). The value is negative before solar noon.
        """
        return (degrees(self._curve(t, HOUR_ANGLE)) + 180) % 360 - 180

    def solar_noon(self, t: int) -> int:
        """Returns the time at which the sun crosses the meridian on the day of `t`.

        This is the transit of Meeus's chapter 15, found here as the zero of the hour angle.

        Args:
            t: Unix seconds, UTC, from 1900 to 2100.

        Returns:
            Unix seconds, to the nearest second.
        """
        day = self._day_of(t)
        return day.middle - round(day.path[HOUR_ANGLE] / day.path[HOUR_ANGLE + 1])

    def daylight(self, t: int, horizon: float = -0.833) -> tuple[int, int]:
        """Returns when daylight starts and ends on the day of `t`, even at the poles.

        The search is `SolarDay.crossings`, which is not from Meeus.

        Args:
            t: Unix seconds, UTC, from 1900 to 2100.
            horizon: The unrefracted elevation of the sun's centre that counts as rising or setting,
                from -90 to 90 degrees. The default is the standard value (Meeus, chapter 15), which
                allows for refraction and the sun's radius. -6 gives civil twilight.

        Returns:
            The start and the end, in Unix seconds. In polar night both are solar noon. If the sun
                is up at a solar midnight, that midnight replaces the missing event. If it is up
                twice in the day, the longer interval is returned.
        """
        day = self._day_of(t)
        spells = day.spells(checked_number("horizon", horizon, -90, 90))
        return (
            max(spells, key=lambda s: s[1] - s[0])
            if spells
            else (self.solar_noon(t), self.solar_noon(t))
        )

    def _curve(self, t: int, index: int) -> float:
        """Evaluates the parabola that starts at `index` of the day's path."""
        day = self._day_of(t)
        seconds = float(t - day.middle)
        return day.path[index] + seconds * (day.path[index + 1] + seconds * day.path[index + 2])

    def _day_of(self, t: int) -> SolarDay:
        """Checks `t`, and returns the solar day that contains it."""
        t = checked_time(t)
        if not self._start <= t < self._end:
            # The nearest midnight either starts or ends the day, so computing it is never wasted.
            number = (t + self._east_s + 43200) // 86400
            midnight = self._midnight(number)
            if t < midnight[0]:
                day = self._numbered(number - 1, None, midnight)
            else:
                day = self._numbered(number, midnight)
            self._day, self._start, self._end = day, max(day.start, FIRST), min(day.end, END)
        return self._day

    def _midnight(self, number: int) -> tuple[int, list[float]]:
        """Returns the solar midnight that starts day `number`, from the cache if possible."""
        if number in self._days:
            return self._days[number].first
        if number - 1 in self._days:
            return self._days[number - 1].last
        from .series import solar_midnight  # A board may unload the series between days.

        return solar_midnight(number * 86400 - self._east_s)

    def _numbered(
        self,
        number: int,
        first: tuple[int, list[float]] | None = None,
        last: tuple[int, list[float]] | None = None,
    ) -> SolarDay:
        """Returns day `number`, and caches it. `first` and `last` are its midnights, if known."""
        days = self._days
        if number not in days:
            first, last = first or self._midnight(number), last or self._midnight(number + 1)
            if len(days) >= _DAYS_KEPT:
                del days[max(days, key=lambda other: abs(other - number))]
            days[number] = SolarDay(first, last, number * 86400 + 43200 - self._east_s, self._site)
        return days[number]
