"""The published test points: six places, at every hour of local standard time, 1975 to 2075."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from . import reference
from .reference import Floats

Ints = NDArray[np.int64]

# Latitude, longitude, and hours east of UTC.
PLACES = {
    "Beijing": (39.9075, 116.3972, 8),
    "Chongqing": (29.5628, 106.5528, 8),
    "Singapore": (1.3521, 103.8198, 8),
    "Sydney": (-33.8688, 151.2093, 10),
    "Stockholm": (59.3293, 18.0686, 1),
    "South Pole": (-90.0, 0.0, 0),
}
YEARS = range(1975, 2076)
_CHUNK = 10000


def year_start(year: int | Ints) -> Ints:
    """Returns the seconds from 1970 to the start of each year."""
    return (
        np.asarray(np.asarray(year) - 1970, "datetime64[Y]")
        .astype("datetime64[s]")
        .astype(np.int64)
    )


@dataclass(frozen=True)
class Points:
    """A batch of times and places, as arrays of equal length.

    Attributes:
        local: Local standard time, in seconds since 1970.
        latitude, longitude: Degrees north and east.
        zone_h: The zone's offset, in hours east of UTC.
        place: An index into PLACES.
    """

    local: Ints
    latitude: Floats
    longitude: Floats
    zone_h: Floats
    place: Ints

    @classmethod
    def at(cls, local: Ints, place: Ints) -> "Points":
        """Returns the points for local times and the matching indexes into PLACES."""
        latitude, longitude, zone_h = np.array(list(PLACES.values()))[place].T
        return cls(local, latitude, longitude, zone_h, place)

    @cached_property
    def t(self) -> Ints:
        """The times in Unix seconds."""
        return self.local - (self.zone_h * 3600).astype(np.int64)

    @cached_property
    def year(self) -> Ints:
        """The local years."""
        return self.local.astype("datetime64[s]").astype("datetime64[Y]").astype(np.int64) + 1970

    @cached_property
    def month(self) -> Ints:
        """The local months, from 1 to 12."""
        return self.local.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64) % 12 + 1

    @cached_property
    def days(self) -> Floats:
        """The days since the local year began, with their fraction."""
        return (self.local - year_start(self.year)) / 86400

    def hour_angle(self, equation_min: Floats) -> Floats:
        """Returns the sun's hour angle in radians, given the equation of time in minutes."""
        return np.radians(self.t % 86400 / 240 + equation_min / 4 + self.longitude - 180)

    def elevation(self, declination: Floats, equation_min: Floats) -> Floats:
        """Returns the geocentric elevation in degrees, given the declination in radians."""
        north = np.radians(self.latitude)
        level = np.cos(north) * np.cos(declination) * np.cos(self.hour_angle(equation_min))
        return np.degrees(np.arcsin(np.clip(np.sin(north) * np.sin(declination) + level, -1, 1)))

    def true_elevation(self) -> Floats:
        """Returns the reference's unrefracted elevation, in degrees."""
        # The places share their instants, so the slow geocentric step runs once for each.
        instants, index = np.unique(self.t, return_inverse=True)
        sun = reference.geocentric(instants)
        spread = reference.Geocentric(*(values[index] for values in vars(sun).values()))
        return spread.seen_from(self.latitude, self.longitude)[1]


def total() -> int:
    """Returns the number of test points."""
    return int(year_start(YEARS.stop) - year_start(YEARS.start)) // 3600 * len(PLACES)


def sample(count: int, seed: int = 0) -> Iterator[Points]:
    """Yields `count` of the test points, in batches.

    They are drawn at random, because a fixed stride could alias with the day or the year.
    """
    chosen = np.random.default_rng(seed).choice(total(), count, replace=False)
    hours, places = np.divmod(chosen, len(PLACES))
    for i in range(0, count, _CHUNK):
        yield Points.at(
            year_start(YEARS.start) + hours[i : i + _CHUNK] * 3600, places[i : i + _CHUNK]
        )


def everything() -> Iterator[Points]:
    """Yields all the test points, a year at a time."""
    for year in YEARS:
        hours = np.arange(int(year_start(year)), int(year_start(year + 1)), 3600)
        yield Points.at(np.tile(hours, len(PLACES)), np.repeat(np.arange(len(PLACES)), len(hours)))
