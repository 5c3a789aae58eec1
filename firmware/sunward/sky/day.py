"""One solar day at one place: the sun's path, and the times at which it crosses an elevation.

The series are slow on a board, so they are summed only at solar midnights. In between, the hour
angle and the tangent of the declination are parabolas through three values (Meeus, chapter 3).
"""

from math import acos, asin, atan2, ceil, cos, pi, radians, sin, sqrt


def const(value: "_T") -> "_T":
    """As `sunward.const`, which this folder cannot import, because it must also work alone."""
    return value


TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import TypeVar

    _T = TypeVar("_T")

RADIANS_PER_SECOND = 7.27220521664304e-5  # one turn a day
# Indexes into the list that `series.place` returns. `series.solar_midnight` appends the last two.
MEAN, LEAD, EQUINOXES, DISTANCE, TAN_DECLINATION, TIME_EQUATION = 0, 1, 4, 5, 6, 7
# Indexes into `SolarDay.path`. The first two each start a parabola's three coefficients.
DECLINATION, HOUR_ANGLE, SIN_LATITUDE, COS_LATITUDE = 0, 3, 6, 7
_PARALLAX = const(4.2587e-5)  # the earth's mean radius in au


def equatorial(sun: list[float]) -> tuple[float, float]:
    """Converts a `series.place` from ecliptic to equatorial coordinates.

    The conversion is Meeus's equations 13.3 and 13.4, simplified for the sun's tiny latitude. The
    equation of time follows his chapter 28.

    Args:
        sun: A list from `place` or `halfway`.

    Returns:
        The tangent of the declination, and the equation of time in radians. The latter is positive
            when the true sun is ahead of the mean sun in hour angle.
    """
    mean, lead, latitude, obliquity, equinoxes = sun[:DISTANCE]
    sin_l, cos_l = sin(mean + lead), cos(mean + lead)
    sin_e, cos_e = sin(obliquity), cos(obliquity)
    # `reduction` is longitude less right ascension. Finding this small angle directly keeps the
    # digits that subtracting two large angles would lose.
    shortfall = (1 - cos_e) * sin_l + latitude * sin_e
    reduction = atan2(shortfall * cos_l, 1 - shortfall * sin_l)
    sin_dec = sin_e * sin_l + cos_e * latitude
    return sin_dec / sqrt(1 - sin_dec * sin_dec), equinoxes - lead + reduction


def halfway(before: list[float], after: list[float]) -> list[float]:
    """Returns the `series.place` midway between two that are a day apart. It is not from Meeus.

    Args:
        before, after: Lists from `place` or `solar_midnight`, in time order.
    """
    sun = [(before[i] + after[i]) / 2 for i in range(6)]
    if after[MEAN] < before[MEAN]:  # The angle wrapped, so its average is half a turn out.
        sun[MEAN] += pi if sun[MEAN] < 0 else -pi
    # The lead is nearly a yearly sine wave, whose midpoint exceeds the average by this factor.
    sun[LEAD] *= 1.000037
    return sun


def direction(path: tuple[float, ...], seconds: float) -> tuple[float, float]:
    """Returns the sun's azimuth and unrefracted elevation, in degrees.

    This is Meeus's equations 13.5 and 13.6 in vector form, except that he measures azimuth from the
    south. Two corrections are not his. Parallax (the subject of his chapter 40) is a shift of the
    vector by the radius of a spherical earth, and diurnal aberration is a shift to the east.

    Args:
        path: A `SolarDay.path`.
        seconds: The time since that day's `middle`, from about -43200 to 43200.

    Returns:
        The azimuth, clockwise from north in [0, 360), and the elevation, from -90 to 90.
    """
    # Every float result allocates on a board, so operations are kept few. The vector is divided by
    # the cosine of the declination, which saves five of them and does not change its direction.
    d0, d1, d2, h0, h1, h2, sin_lat, cos_lat, parallax, aberration = path
    tan_dec = d0 + (d1 + d2 * seconds) * seconds
    hour_angle = h0 + (h1 + h2 * seconds) * seconds
    meridian = cos(hour_angle)
    east = aberration - sin(hour_angle)
    north = cos_lat * tan_dec - sin_lat * meridian
    up = cos_lat * meridian + sin_lat * tan_dec - parallax
    azimuth = atan2(east, north) * 57.29577951308232
    if azimuth < 0.0:
        azimuth += 360.0
    return (
        azimuth if azimuth < 360.0 else 0.0,
        atan2(up, sqrt(east * east + north * north)) * 57.29577951308232,
    )


class SolarDay:
    """The sun's path from one solar midnight to the next.

    Consecutive days share a midnight, so they join exactly.

    Args:
        first, last: The results of `series.solar_midnight` for the start and the end of the day.
        mean_noon: Local mean noon, in Unix seconds, with the longitude rounded to a second of time.
        site: The sine and cosine of the latitude, and the fraction of a second lost in that
            rounding.

    Attributes:
        start, middle, end: Unix seconds.
        path: Ten numbers for `direction`. Three are the coefficients of the declination's tangent
            and three those of the hour angle in radians, both in seconds from `middle`, constant
            first. The rest are the latitude's sine and cosine, the parallax and the diurnal
            aberration.
    """

    def __init__(
        self,
        first: tuple[int, list[float]],
        last: tuple[int, list[float]],
        mean_noon: int,
        site: tuple[float, float, float],
    ) -> None:
        self.first, self.last = first, last
        (self.start, early), (self.end, late) = first, last
        self.middle = (self.start + self.end) // 2
        sin_lat, cos_lat, spare_s = site
        sun = halfway(early, late)
        dec_a, time_a = early[TAN_DECLINATION], early[TIME_EQUATION]
        dec_m, time_m = equatorial(sun)
        dec_b, time_b = late[TAN_DECLINATION], late[TIME_EQUATION]
        length_s = float(self.end - self.start)
        stretch = sqrt(1 + dec_m * dec_m)  # This is the length of the vector in `direction`.
        bend = 2 / length_s**2
        self.path = (
            dec_m,
            (dec_b - dec_a) / length_s,
            (dec_a + dec_b - 2 * dec_m) * bend,
            time_m + (spare_s + float(self.middle - mean_noon)) * RADIANS_PER_SECOND,
            RADIANS_PER_SECOND + (time_b - time_a) / length_s,
            (time_a + time_b - 2 * time_m) * bend,
            sin_lat,
            cos_lat,
            _PARALLAX * stretch / sun[DISTANCE],
            1.55e-6 * stretch * cos_lat,  # The equator moves at 1.55e-6 of the speed of light.
        )
        self._knots: tuple[tuple[int, float], ...] = ()

    def knots(self) -> tuple[tuple[int, float], ...]:
        """Returns the day's two ends and the turning points of the elevation, in time order.

        Each is a pair: seconds from `middle`, and unrefracted elevation in degrees. Between two
        neighbours the sun only climbs or only sinks, so it crosses an elevation at most once.
        """
        if not self._knots:
            d0, d1, d2, h0, h1, _, sin_lat, cos_lat, _, _ = path = self.path
            knots, last = [self._edge(self.first)], self._edge(self.last)
            swing = cos_lat * h1 * (1 + d0 * d0)
            for half_turns in (-1, 0, 1):
                # The drift in declination moves the highest and lowest points off the meridian.
                # Near a pole they move by hours, and at the pole there are none.
                side = -1 if half_turns else 1
                drift = (d1 + d2 * 86400 * half_turns) * (sin_lat - side * cos_lat * d0)
                off = asin(drift / swing) if abs(drift) < swing else 0.0
                seconds = round((pi * half_turns + side * off - h0) / h1)
                if knots[-1][0] < seconds < last[0]:
                    knots.append((seconds, direction(path, float(seconds))[1]))
            knots.append(last)
            self._knots = tuple(knots)
        return self._knots

    def _edge(self, midnight: tuple[int, list[float]]) -> tuple[int, float]:
        """Returns the knot at a solar midnight.

        The elevation comes from the midnight's values and not from the parabolas. Both days then
        get exactly the same number, so no crossing can be lost between them.
        """
        t, sun = midnight
        sin_lat, cos_lat = self.path[SIN_LATITUDE], self.path[COS_LATITUDE]
        tan_dec = sun[TAN_DECLINATION]
        up = sin_lat * tan_dec - cos_lat - _PARALLAX * sqrt(1 + tan_dec * tan_dec) / sun[DISTANCE]
        # On MicroPython, int(float()) turns a big integer into a small one, which needs no heap.
        return int(float(t - self.middle)), atan2(
            up, abs(sin_lat + cos_lat * tan_dec)
        ) * 57.29577951308232

    def crossings(self, horizon: float, rising: bool, after: int) -> list[int]:
        """Returns the times on this day at which the sun passes an elevation.

        This is a root search between the `knots`. The method of Meeus's chapter 15 is not used,
        because it assumes one rising and one setting a day, which fails near the poles.

        Args:
            horizon: The unrefracted elevation of the sun's centre, from -90 to 90 degrees.
            rising: True for upward crossings, False for downward ones.
            after: Unix seconds. Only later times are returned.

        Returns:
            The first whole Unix second past each crossing, in time order.
        """
        found = []
        knots = self.knots()
        for i in range(1, len(knots)):
            before, beyond = knots[i - 1], knots[i]
            passes = (before[1] < horizon) == rising == (beyond[1] >= horizon)
            if passes and self.middle + beyond[0] > after:
                t = self.middle + self._solve(before, beyond, horizon, rising)
                if t > after:
                    found.append(t)
        return found

    def _solve(
        self, before: tuple[int, float], beyond: tuple[int, float], horizon: float, rising: bool
    ) -> int:
        """Returns the first whole second past the crossing between two knots, from `middle`."""
        (low, low_deg), (high, high_deg) = before, beyond
        # Between two knots the sine of the elevation is nearly half a cosine wave. That gives a
        # first guess and a slope for Newton's method. Bisection takes over after five tries.
        first = sin(radians(low_deg))
        climb = sin(radians(high_deg)) - first
        share = (sin(radians(horizon)) - first) / climb if climb else 0.5
        phase = acos(max(-1.0, min(1.0, 1 - 2 * share)))
        guess = low + (high - low) * phase / pi
        slope = 90 * climb * sin(phase) / (high - low)
        seconds_per_deg = cos(radians(horizon)) / slope if abs(slope) > 1e-9 else 0.0
        tries = 5
        while high - low > 1:
            seconds, tries = ceil(guess), tries - 1
            if tries < 0:
                seconds = (low + high) // 2
            elif not low < seconds < high:
                seconds = low + 1 if seconds <= low else high - 1
            above = direction(self.path, float(seconds))[1] - horizon
            if (above >= 0.0) == rising:
                high = seconds
            else:
                low = seconds
            step = above * seconds_per_deg
            guess = seconds - step
            # Stop early if the root is well inside a second, and the slope is too steep for
            # rounding errors to move it into another.
            if 0.05 < abs(step) < 0.9 and abs(seconds_per_deg) < 2000.0:
                return ceil(guess)
        return high

    def spells(self, horizon: float) -> list[tuple[int, int]]:
        """Returns the intervals of this day in which the sun is at or above an elevation.

        Args:
            horizon: The unrefracted elevation of the sun's centre, from -90 to 90 degrees.

        Returns:
            Pairs of start and end, in Unix seconds. Usually there is one; in polar night, none.
        """
        starts = self.crossings(horizon, True, self.start)
        if self.knots()[0][1] >= horizon:
            starts.insert(0, self.start)
        ends = self.crossings(horizon, False, self.start) + [self.end]
        return [(starts[i], ends[i]) for i in range(len(starts))]
