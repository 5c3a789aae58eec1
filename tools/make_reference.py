"""Writes the tables in host_tests/data from ERFA: python tools/make_reference.py"""

import csv
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from sunward_tools.accuracy import reference

DATA = Path(__file__).resolve().parents[1] / "host_tests" / "data"
FIRST, END = 157766400, 4102444800  # 1975 to 2099
LATITUDES = (90, 89.99, 89.8, 89, 85, 78.22, 69.65, 67.5, 66, 59.33, 45, 23.4, 1.35)


def positions(random: np.random.Generator, count: int = 1500) -> Iterator[list[str]]:
    t = random.integers(FIRST, END, count)
    latitude = random.uniform(-90, 90, count).round(3)
    longitude = random.uniform(-180, 180, count).round(3)
    latitude[:40], longitude[30:50] = [90, -90] * 20, [180, -180] * 10
    sun = reference.geocentric(t)
    latitude[50:70] = sun.declination[50:70].round(3)  # under the sun
    longitude[50:70] = ((180 - sun.greenwich_hour_angle[50:70]) % 360 - 180).round(3)
    angles = (*sun.seen_from(latitude, longitude), sun.declination, sun.right_ascension)
    for i in range(count):
        measured = (*(a[i] for a in angles), sun.greenwich_hour_angle[i], sun.distance[i])
        yield [str(t[i]), str(latitude[i]), str(longitude[i]), *(f"{v:.6f}" for v in measured)]


def events(random: np.random.Generator) -> Iterator[list[str]]:
    """Those on both sides of every polar day and night, and a few ordinary ones."""
    for latitude in (side * value for value in LATITUDES for side in (1, -1)):
        for horizon in (-0.833, float(random.choice([-18, -12, -6, 0, 10, 60]))):
            longitude = round(random.uniform(-180, 180), 3)
            start = int(datetime(random.integers(1975, 2099), 1, 1, tzinfo=UTC).timestamp())
            track = reference.Track(latitude, longitude, start, start + 500 * 86400)
            found = track.crossings(horizon)
            times = [start, *(t for t, _ in found)]
            gaps = np.flatnonzero(np.diff(times) > 86400)
            chosen = {int(gap) + step for gap in gaps for step in range(-3, 4)}
            chosen |= set(random.integers(0, len(times), 6).tolist())
            for i in sorted(chosen & set(range(len(found)))):
                t, rising = found[i]
                after = int((times[i] + t) / 2)
                details = (latitude, longitude, horizon, after, int(rising))
                yield [*map(str, details), f"{t:.2f}", f"{track.tolerance_s(t):.2f}"]


def write(name: str, header: str, rows: Iterable[Sequence[str]]) -> None:
    with (DATA / name).open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header.split(), *rows])


if __name__ == "__main__":
    generator = np.random.default_rng(1975)
    columns = "azimuth elevation declination right_ascension greenwich_hour_angle distance"
    write("positions.csv", f"t latitude longitude {columns}", positions(generator))
    write("events.csv", "latitude longitude horizon after rising t tolerance_s", events(generator))
