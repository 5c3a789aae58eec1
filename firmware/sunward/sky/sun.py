"""The sun as seen from one place."""

from math import atan, cos, degrees, radians, sin, tan

from .day import DECLINATION, HOUR_ANGLE, SolarDay, direction
from .series import DISTANCE, EQUINOXES, RADIANS_PER_SECOND, mean_sun, solar_midnight

FIRST = -2208988800  # 1900-01-01
END = 4133980800  # 2101-01-01
_DAYS_KEPT = 2  # a night spans two; each takes 0.7 KB


def refraction_deg(elevation: float) -> float:
    """Saemundsson's lift for a true elevation, at 1010 hPa and 10 °C."""
    # The formula passes through zero at both of these limits, so the cut leaves no jump.
    if -5.0015 < elevation < 89.8915:
        return 0.017 / tan(radians(elevation + 10.3 / (elevation + 5.11)))
    return 0.0


def _number(name: str, value: float, low: float, high: float) -> float:
    if type(value) in (bool, str) or value is None or not low <= value <= high:
        raise ValueError("%s must be from %d to %d, not %r" % (name, low, high, value))
    return float(value)


def _time(t: int) -> int:
    # __index__ lets numpy's integers in.
    if not (type(t) is int or hasattr(t, "__index__")) or not FIRST <= t < END:
        raise ValueError("time must be an int within 1900-2100, not %r" % (t,))
    return int(t)


class Sun:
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
        self.latitude = _number("latitude", latitude, -90, 90)
        self.longitude = _number("longitude", longitude, -180, 180)
        self._refraction = (
            _number("refraction", refraction, 0, 10)
            * (_number("pressure_hpa", pressure_hpa, 0, 1200) / 1010)
            * (283 / (273 + _number("temperature_c", temperature_c, -100, 100)))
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

    def equation_of_time(self, t: int) -> float:
        """Minutes by which a sundial is ahead of local mean time."""
        _, _, spare_s = self._site
        mean_s = (_time(t) + self._east_s) % 86400 - 43200 + spare_s
        return (
            (self._curve(t, HOUR_ANGLE) / RADIANS_PER_SECOND - mean_s + 43200) % 86400 - 43200
        ) / 60

    def right_ascension(self, t: int) -> float:
        """Apparent geocentric right ascension, from 0 to 360 degrees."""
        return (
            degrees(mean_sun(_time(t)) + self._slow(t, EQUINOXES)) - self.equation_of_time(t) / 4
        ) % 360

    def distance(self, t: int) -> float:
        """From the earth's centre, in astronomical units."""
        return self._slow(t, DISTANCE)

    def solar_noon(self, t: int) -> int:
        """When the sun crosses the meridian on the day of `t`."""
        day = self._day_of(t)
        return day.middle - round(day.path[HOUR_ANGLE] / day.path[HOUR_ANGLE + 1])

    def next_rising(self, t: int, horizon: float = -0.833) -> int | None:
        """The first whole second after `t` at which the sun has climbed through `horizon`.

        None if there is none within 370 days.
        """
        return self._next(t, horizon, True)

    def next_setting(self, t: int, horizon: float = -0.833) -> int | None:
        """As `next_rising`, for the sun sinking through `horizon`."""
        return self._next(t, horizon, False)

    def daylight(self, t: int, horizon: float = -0.833) -> tuple[int, int]:
        """When the sun comes above `horizon` and leaves it on the day of `t`.

        In polar night both are solar noon. Where the sun is up at a solar midnight, that
        midnight stands in for the missing event.
        """
        day = self._day_of(t)
        spells = day.spells(_number("horizon", horizon, -90, 90))
        return (
            max(spells, key=lambda s: s[1] - s[0])
            if spells
            else (self.solar_noon(t), self.solar_noon(t))
        )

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
        spells = day.spells(_number("horizon", horizon, -90, 90))
        total_s = sum(end - start for start, end in spells)
        return 86400 if total_s == day.end - day.start else min(86400, total_s)

    def polar(self, t: int, horizon: float = -0.833) -> str | None:
        """Gives "day" or "night" if the sun stays above or below `horizon` all the day of `t`."""
        if self.rise_and_set(t, horizon) != (None, None):
            return None
        return "day" if self.day_length(t, horizon) else "night"

    def _curve(self, t: int, index: int) -> float:
        day = self._day_of(t)
        seconds = float(t - day.middle)
        return day.path[index] + seconds * (day.path[index + 1] + seconds * day.path[index + 2])

    def _slow(self, t: int, index: int) -> float:
        day = self._day_of(t)
        (_, early), (_, late) = day.first, day.last
        first, last = early[index], late[index]
        return first + (last - first) * float(t - day.start) / float(day.end - day.start)

    def _next(self, t: int, horizon: float, rising: bool) -> int | None:
        horizon = _number("horizon", horizon, -90, 90)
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

    def _day_of(self, t: int) -> SolarDay:
        t = _time(t)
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
