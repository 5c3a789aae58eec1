"""The sun's path over one place: as much of `Sun` as a running board needs, and so keeps."""

from math import atan, cos, degrees, radians, sin, tan

from .day import DECLINATION, HOUR_ANGLE, SolarDay, direction
from .series import solar_midnight

FIRST = -2208988800  # 1900-01-01
END = 4133980800  # 2101-01-01
_DAYS_KEPT = 2  # a night spans two; each takes 0.7 KB


def refraction_deg(elevation: float) -> float:
    """Saemundsson's lift for a true elevation, at 1010 hPa and 10 °C."""
    # The formula passes through zero at both of these limits, so the cut leaves no jump.
    if -5.0015 < elevation < 89.8915:
        return 0.017 / tan(radians(elevation + 10.3 / (elevation + 5.11)))
    return 0.0


def checked_number(name: str, value: float, low: float, high: float) -> float:
    if type(value) in (bool, str) or value is None or not low <= value <= high:
        raise ValueError("%s must be from %d to %d, not %r" % (name, low, high, value))
    return float(value)


def checked_time(t: int) -> int:
    # __index__ lets numpy's integers in.
    if not (type(t) is int or hasattr(t, "__index__")) or not FIRST <= t < END:
        raise ValueError("time must be an int within 1900-2100, not %r" % (t,))
    return int(t)


class SunPath:
    """Angles are degrees; times are whole Unix seconds, UTC, from 1900 to 2100.

    `refraction` scales the lift that `position` adds to the elevation; 0 turns it off. A
    `horizon` is always an unrefracted elevation of the sun's centre. "The day of `t`" runs from
    the solar midnight before `t` to the one after it.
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
        self._east_s = round(self.longitude * 240)
        north = radians(self.latitude)
        self._site = (sin(north), abs(cos(north)), self.longitude * 240 - self._east_s)
        self._days: dict[int, SolarDay] = {}
        self._day: SolarDay  # the one last used, good from _start until _end
        self._start = self._end = 0

    def position(self, t: int) -> tuple[float, float]:
        """Azimuth, clockwise from north in [0, 360), and elevation, with parallax."""
        # Few locals: MicroPython puts a frame of over 11 words on the heap, where the hole that
        # it leaves makes every later allocation search from there.
        day = self._day if type(t) is int and self._start <= t < self._end else self._day_of(t)
        seen = direction(day.path, float(t - day.middle))
        if self._refraction:
            return seen[0], min(90.0, refraction_deg(seen[1]) * self._refraction + seen[1])
        return seen

    def declination(self, t: int) -> float:
        """Apparent geocentric declination."""
        return degrees(atan(self._curve(t, DECLINATION)))

    def hour_angle(self, t: int) -> float:
        """Geocentric hour angle in [-180, 180): negative before noon."""
        return (degrees(self._curve(t, HOUR_ANGLE)) + 180) % 360 - 180

    def solar_noon(self, t: int) -> int:
        """When the sun crosses the meridian on the day of `t`."""
        day = self._day_of(t)
        return day.middle - round(day.path[HOUR_ANGLE] / day.path[HOUR_ANGLE + 1])

    def daylight(self, t: int, horizon: float = -0.833) -> tuple[int, int]:
        """When the sun comes above `horizon` and leaves it on the day of `t`.

        In polar night both are solar noon. Where the sun is up at a solar midnight, that
        midnight stands in for the missing event.
        """
        day = self._day_of(t)
        spells = day.spells(checked_number("horizon", horizon, -90, 90))
        return (
            max(spells, key=lambda s: s[1] - s[0])
            if spells
            else (self.solar_noon(t), self.solar_noon(t))
        )

    def _curve(self, t: int, index: int) -> float:
        day = self._day_of(t)
        seconds = float(t - day.middle)
        return day.path[index] + seconds * (day.path[index + 1] + seconds * day.path[index + 2])

    def _day_of(self, t: int) -> SolarDay:
        t = checked_time(t)
        if not self._start <= t < self._end:
            # The nearest midnight bounds the day on one side or the other, so is never wasted.
            number = (t + self._east_s + 43200) // 86400
            midnight = self._midnight(number)
            if t < midnight[0]:
                day = self._numbered(number - 1, None, midnight)
            else:
                day = self._numbered(number, midnight)
            self._day, self._start, self._end = day, max(day.start, FIRST), min(day.end, END)
        return self._day

    def _midnight(self, number: int) -> tuple[int, list[float]]:
        if number in self._days:
            return self._days[number].first
        if number - 1 in self._days:
            return self._days[number - 1].last
        return solar_midnight(number * 86400 - self._east_s)

    def _numbered(
        self,
        number: int,
        first: tuple[int, list[float]] | None = None,
        last: tuple[int, list[float]] | None = None,
    ) -> SolarDay:
        days = self._days
        if number not in days:
            first, last = first or self._midnight(number), last or self._midnight(number + 1)
            if len(days) >= _DAYS_KEPT:
                del days[max(days, key=lambda other: abs(other - number))]
            days[number] = SolarDay(first, last, number * 86400 + 43200 - self._east_s, self._site)
        return days[number]
