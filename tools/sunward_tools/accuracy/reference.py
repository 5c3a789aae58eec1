"""The reference sun, from ERFA. No code is shared with the firmware, and nothing is downloaded.

Positions are topocentric at sea level on WGS84, and unrefracted. Unix time is taken as UT1.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import erfa
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import CubicSpline

Floats = NDArray[np.float64]

UNIX_EPOCH_JD = 2440587.5
DELTA_T_S = {1975: 45.5, 2000: 63.8, 2026: 69.1, 2050: 71.4, 2075: 80.4, 2099: 95.2}
_EARTH_RAD_PER_S = 7.292115e-5


def delta_t_s(t: ArrayLike) -> Floats:
    """Returns TT - UT1 in seconds at Unix times `t`, linear between the tabulated years."""
    years = 1970 + np.asarray(t, dtype=float) / 31557600
    return np.asarray(np.interp(years, list(DELTA_T_S), list(DELTA_T_S.values())))


@dataclass(frozen=True)
class Geocentric:
    """The apparent sun from the earth's centre, in degrees and au.

    This is slow to compute but the same for every place, so one result can serve many.
    """

    right_ascension: Floats
    declination: Floats
    greenwich_hour_angle: Floats
    distance: Floats

    def seen_from(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
        """Returns the azimuth and elevation from a place. All angles are in degrees."""
        north = np.radians(latitude)
        # The x axis lies in the local meridian, y points east, and z points to the north pole.
        hour_angle = np.radians(self.greenwich_hour_angle + np.asarray(longitude))
        sun_m = erfa.s2p(-hour_angle, np.radians(self.declination), self.distance * erfa.DAU)
        site_m = erfa.gd2gc(erfa.WGS84, 0.0, north, 0.0)
        _, ray = erfa.pn(sun_m - site_m)
        ray[..., 1] += _EARTH_RAD_PER_S * site_m[..., 0] / erfa.CMPS  # diurnal aberration
        east_of_meridian, declination = erfa.c2s(ray)
        azimuth, elevation = erfa.hd2ae(-east_of_meridian, declination, north)
        return np.degrees(azimuth), np.degrees(elevation)


def geocentric(t: ArrayLike) -> Geocentric:
    """Returns the apparent geocentric sun at Unix times `t`."""
    ut1 = np.asarray(t, dtype=float) / 86400
    tt = ut1 + delta_t_s(t) / 86400
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", erfa.ErfaWarning)  # ERFA warns about dates in 2100.
        heliocentric, barycentric = erfa.epv00(UNIX_EPOCH_JD, tt)
    light_days = erfa.pm(heliocentric["p"])[..., None] / erfa.DC
    sun_velocity = barycentric["v"] - heliocentric["v"]
    distance, ray = erfa.pn(-heliocentric["p"] - sun_velocity * light_days)
    velocity = barycentric["v"] / erfa.DC
    ray = erfa.ab(ray, velocity, distance, np.sqrt(1 - np.sum(velocity**2, axis=-1)))
    to_date = erfa.pnm06a(UNIX_EPOCH_JD, tt)
    right_ascension, declination = erfa.c2s(erfa.rxp(to_date, ray))
    sidereal = erfa.gst06(UNIX_EPOCH_JD, ut1, UNIX_EPOCH_JD, tt, to_date)
    return Geocentric(
        np.degrees(right_ascension) % 360,
        np.degrees(declination),
        np.degrees(sidereal - right_ascension) % 360,
        distance,
    )


def position(t: ArrayLike, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
    """Returns the sun's azimuth and elevation at Unix times `t`. All angles are in degrees."""
    return geocentric(t).seen_from(latitude, longitude)


def separation(az1: ArrayLike, el1: ArrayLike, az2: ArrayLike, el2: ArrayLike) -> Floats:
    """Returns the angle between directions given as azimuth and elevation, all in degrees."""
    return np.asarray(np.degrees(erfa.seps(*(np.radians(a) for a in (az1, el1, az2, el2)))))


class Track:
    """A fast reference for one place, between the Unix times `start` and `end`.

    ERFA is evaluated every six hours, and a cubic spline fills in between.
    """

    def __init__(self, latitude: float, longitude: float, start: int, end: int) -> None:
        self._place, self._start, self._end = (latitude, longitude), start, end
        nodes = np.arange(start - 43200, end + 64800, 21600)
        sun = geocentric(nodes)
        # Removing one turn a day leaves a slowly changing angle that a spline can follow.
        ahead = (sun.greenwich_hour_angle - nodes / 240) % 360
        self._spline = CubicSpline(nodes, np.stack([sun.declination, ahead, sun.distance], axis=-1))

    def position(self, t: ArrayLike) -> tuple[Floats, Floats]:
        """Returns the sun's azimuth and elevation in degrees, at Unix times `t`."""
        declination, ahead, distance = np.moveaxis(self._spline(t), -1, 0)
        hour_angle = (ahead + np.asarray(t) / 240) % 360
        return Geocentric(ahead * np.nan, declination, hour_angle, distance).seen_from(*self._place)

    def changes(self, test: Callable[[Floats, Floats], Any]) -> list[tuple[float, bool]]:
        """Returns each Unix time at which `test(azimuth, elevation)` changes, and its new value.

        The test is sampled every minute, and each change is refined by bisection.
        """
        grid = np.arange(self._start, self._end + 60, 60, dtype=float)
        holds = test(*self.position(grid))
        edges = np.flatnonzero(holds[1:] != holds[:-1])
        low, becomes = grid[edges], holds[edges + 1]
        for halving in range(1, 16):
            middle = low + 60 / 2**halving
            low = np.where(test(*self.position(middle)) == becomes, low, middle)
        return list(zip(low.tolist(), becomes.tolist(), strict=True))

    def crossings(self, horizon: float = -0.833) -> list[tuple[float, bool]]:
        """Returns each Unix time at which the sun passes `horizon` degrees, and True if rising."""
        return self.changes(lambda _, elevation: elevation >= horizon)

    def tolerance_s(self, t: float) -> float:
        """Returns the error allowed in an event at Unix time `t`, in seconds.

        This is 1.5 s, plus the time that the sun takes to climb or sink 0.0005°.
        """
        before, after = self.position([t - 1, t + 1])[1]
        return float(1.5 + 0.001 / abs(after - before))
