"""Finds how a tracker's base is turned, from sightings of the sun. `sunward calibrate` runs it.

A sighting is the sun's azimuth and elevation, then the servo angles at which the tracker faced it.
The first axis's zero offset is a turn of the base about that axis: no sighting can tell the two
apart, and none needs to. So the unknowns are three angles of the base and the second axis's zero.
"""

from math import cos, radians, sqrt

from .. import const
from .mount import Mount
from .orientation import frame

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Generator

_KEYS = ("heading", "tilt_north", "tilt_east", "zero")
_MOST_GAIN = const(12)  # how many times over a sighting's error may show up in the fit
_MOST_RESIDUAL_DEG = const(2)
_MOST_TILT_DEG = const(30)
_NUDGE_DEG = const(0.05)


def _misses(settings: dict, latitude: float, values: list[float], sightings: list) -> list[float]:
    fit = dict(zip(_KEYS, values))
    mount = Mount(frame(settings, latitude, fit), [])
    misses = []
    for sighting in sightings:
        turn, lean = mount.aim(sighting[0], sighting[1])
        if len(sighting) > 3:
            if abs(sighting[3]) > 90:
                turn, lean = turn + 180, (180 if sighting[3] > 0 else -180) - lean
            misses.append(lean - sighting[3] - fit["zero"])
        misses.append(((turn - sighting[2] + 180) % 360 - 180) * abs(cos(radians(lean))))
    return misses


def _dot(first: list[float], second: list[float]) -> float:
    return sum(a * b for a, b in zip(first, second))


def _inverse(matrix: list[list[float]]) -> list[list[float]]:
    size = len(matrix)
    rows = [row + [float(i == j) for j in range(size)] for i, row in enumerate(matrix)]
    for i in range(size):
        pivot = rows[i][i] + 1e-6  # so that a hopeless fit gives a huge gain, not a division by 0
        rows[i] = [value / pivot for value in rows[i]]
        for j in range(size):
            if j != i:
                rows[j] = [a - rows[j][i] * b for a, b in zip(rows[j], rows[i])]
    return [row[size:] for row in rows]


def _refine(
    settings: dict, latitude: float, values: list[float], sightings: list
) -> "Generator[None, None, float]":
    """Gauss-Newton, in place. Returns the gain."""
    for _ in range(12):
        yield
        misses = _misses(settings, latitude, values, sightings)
        slopes = []
        for i in range(len(values)):
            yield
            nudged = [value + _NUDGE_DEG * (i == j) for j, value in enumerate(values)]
            after = _misses(settings, latitude, nudged, sightings)
            slopes.append([(a - b) / _NUDGE_DEG for a, b in zip(after, misses)])
        yield
        inverse = _inverse([[_dot(a, b) for b in slopes] for a in slopes])
        pull = [_dot(slope, misses) for slope in slopes]
        for i, row in enumerate(inverse):
            values[i] -= max(-20, min(20, _dot(row, pull)))
    return sqrt(max(abs(row[i]) for i, row in enumerate(inverse)))


def solve(settings: dict, latitude: float, sightings: list) -> dict:
    """The fit, in degrees, with its RMS "residual". Raises ValueError if there can be none."""
    work = solving(settings, latitude, sightings)
    try:
        while True:
            next(work)
    except StopIteration as done:
        return done.value


def solving(settings: dict, latitude: float, sightings: list) -> "Generator[None, None, dict]":
    """`solve`, in steps between which a board's loop can run."""
    if len(sightings) < 3:
        raise ValueError("a fit needs at least three sightings")
    fits: list[tuple] = []
    for heading in (0.0, 120.0, -120.0):  # a base may face any way at all
        values = [heading, 0.0, 0.0, 0.0][: len(sightings[0])]
        gain = yield from _refine(settings, latitude, values, sightings)
        misses = _misses(settings, latitude, values, sightings)
        residual = sqrt(_dot(misses, misses) / len(sightings))
        # With one axis and few sightings, a wild fit can be as exact as the true one.
        tilt = max(abs(value) for value in values[1:])
        fits.append((tilt > _MOST_TILT_DEG, round(residual, 1), len(fits), residual, gain, values))
    wild, _, _, residual, gain, values = min(fits)
    if gain > _MOST_GAIN:
        raise ValueError("the sightings are too close together: add some at other times of day")
    if wild or residual > _MOST_RESIDUAL_DEG:
        raise ValueError(
            "the sightings do not fit this mount (residual %.1f°): look for a wrong one, "
            "or for an axis that is reversed or has the wrong range" % residual
        )
    values[0] = (values[0] + 180) % 360 - 180
    return {
        key: round(value, 3)
        for key, value in zip(_KEYS + ("residual",), (values + [0.0])[:4] + [residual])
    }
