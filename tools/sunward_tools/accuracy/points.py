"""The published protocol: six places, every hour of local standard time, 1975 to 2075."""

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
    return (
        np.asarray(np.asarray(year) - 1970, "datetime64[Y]")
        .astype("datetime64[s]")
        .astype(np.int64)
    )


@dataclass(frozen=True)
class Points:
    """`local` is the wall clock as seconds from 1970; `zone_h` is its offset."""

    local: Ints
    latitude: Floats
    longitude: Floats
    zone_h: Floats
    place: Ints

    @classmethod
    def at(cls, local: Ints, place: Ints) -> "Points":
        latitude, longitude, zone_h = np.array(list(PLACES.values()))[place].T
        return cls(local, latitude, longitude, zone_h, place)

    @cached_property
    def t(self) -> Ints:
        return self.local - (self.zone_h * 3600).astype(np.int64)

    @cached_property
    def year(self) -> Ints:
        return self.local.astype("datetime64[s]").astype("datetime64[Y]").astype(np.int64) + 1970

    @cached_property
    def month(self) -> Ints:
        return self.local.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64) % 12 + 1

    @cached_property
    def days(self) -> Floats:
        """Since the local year began, with the fraction."""
        return (self.local - year_start(self.year)) / 86400

    def hour_angle(self, equation_min: Floats) -> Floats:
        """Radians, from an equation of time."""
        return np.radians(self.t % 86400 / 240 + equation_min / 4 + self.longitude - 180)

    def elevation(self, declination: Floats, equation_min: Floats) -> Floats:
        """Geocentric degrees, from a declination in radians."""
        north = np.radians(self.latitude)
        level = np.cos(north) * np.cos(declination) * np.cos(self.hour_angle(equation_min))
        return np.degrees(np.arcsin(np.clip(np.sin(north) * np.sin(declination) + level, -1, 1)))

    def true_elevation(self) -> Floats:
        instants, index = np.unique(self.t, return_inverse=True)  # the places share their hours
        sun = reference.geocentric(instants)
        spread = reference.Geocentric(*(values[index] for values in vars(sun).values()))
        return spread.seen_from(self.latitude, self.longitude)[1]


def total() -> int:
    return int(year_start(YEARS.stop) - year_start(YEARS.start)) // 3600 * len(PLACES)


def sample(count: int, seed: int = 0) -> Iterator[Points]:
    """Each point of the protocol is as likely as any other, so nothing beats against the year."""
    chosen = np.random.default_rng(seed).choice(total(), count, replace=False)
    hours, places = np.divmod(chosen, len(PLACES))
    for i in range(0, count, _CHUNK):
        yield Points.at(
            year_start(YEARS.start) + hours[i : i + _CHUNK] * 3600, places[i : i + _CHUNK]
        )


def everything() -> Iterator[Points]:
    """A year at a time."""
    for year in YEARS:
        hours = np.arange(int(year_start(year)), int(year_start(year + 1)), 3600)
        yield Points.at(np.tile(hours, len(PLACES)), np.repeat(np.arange(len(PLACES)), len(hours)))
