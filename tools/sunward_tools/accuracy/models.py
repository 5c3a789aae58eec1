"""The models that are scored. To add one, write a function and give it a line in MODELS.

A model takes Points and returns unrefracted elevations in degrees.
"""

from collections.abc import Callable
from datetime import UTC, datetime

import astral.sun
import numpy as np
import pvlib
from numpy import cos, pi, radians, sin

from sunward.sky import Sun

from ..testing import float32
from .points import Points, year_start
from .reference import Floats, delta_t_s

# The published parameters of the refitted Wikipedia formula, as (value in 2000, change per year).
PUBLISHED_REFIT = {
    name: (at_year_0 + 2000 * yearly, yearly)
    for name, at_year_0, yearly in (
        ("obliquity (°)", 23.68961512, -1.2720394e-4),
        ("solstice offset (d)", -4.95365451, 7.584741e-3),
        ("perihelion offset (d)", 16.90763877, -9.9314553e-3),
        ("eccentricity", 0.01749432, -4.2741727e-7),
        ("yearly wave (min)", -7.52810424, 9.3202617e-5),
        ("half-yearly wave (min)", 10.17530545, -1.3295351e-4),
        ("half-yearly phase (rad)", 2.34399278, 6.4266788e-4),
        ("anomaly at new year (rad)", 6.26628811, -2.7626759e-5),
    )
}


def waves(angle: Floats, constant: float, *pairs: tuple[float, float]) -> Floats:
    """Evaluates a Fourier series at `angle` radians.

    The kth pair holds the coefficients of the cosine and the sine of k times the angle.
    """
    terms = (a * cos(k * angle) + b * sin(k * angle) for k, (a, b) in enumerate(pairs, 1))
    return np.asarray(constant + sum(terms))


def spencer_declination(angle: Floats, harmonics: int = 3) -> Floats:
    """Returns Spencer's declination in radians. `angle` is the fraction of the year, in radians."""
    pairs = ((-0.399912, 0.070257), (-0.006758, 0.000907), (-0.002697, 0.00148))
    return waves(angle, 0.006918, *pairs[:harmonics])


def spencer_equation_min(angle: Floats) -> Floats:
    """Returns Spencer's equation of time in minutes. `angle` is as for the declination."""
    return 229.18 * waves(angle, 0.000075, (0.001868, -0.032077), (-0.014615, -0.040849))


def meeus_short(t: Floats) -> tuple[Floats, Floats]:
    """Returns the declination in radians and the equation of time in minutes, at Unix times `t`.

    This is Meeus's low-accuracy method (chapter 25), without nutation or aberration.
    """
    centuries = (t - 946728000) / 3155760000
    mean = radians(np.polyval([0.0003032, 36000.76983, 280.46645], centuries))
    anomaly = radians(np.polyval([-0.0001603, 35999.05034, 357.52772], centuries))
    first = np.polyval([-0.000014, -0.004817, 1.914602], centuries)
    centre = first * sin(anomaly) + (0.019993 - 0.000101 * centuries) * sin(2 * anomaly)
    longitude = mean + radians(centre + 0.000289 * sin(3 * anomaly))
    obliquity = radians(23.439291111 - 0.013004167 * centuries)
    lag = mean - np.arctan2(cos(obliquity) * sin(longitude), cos(longitude))
    return np.arcsin(sin(obliquity) * sin(longitude)), 4 * np.degrees((lag + pi) % (2 * pi) - pi)


def meeus(points: Points) -> Floats:
    """The model of Meeus's low-accuracy method, seen from the earth's centre."""
    return points.elevation(*meeus_short(points.t.astype(float)))


def meeus_parallax(points: Points) -> Floats:
    """The `meeus` model, corrected for parallax."""
    elevation = meeus(points)
    return elevation - 0.00244 * cos(radians(elevation))


def spencer(points: Points) -> Floats:
    """The model of Spencer's Fourier series (1971)."""
    angle = 2 * pi * points.days * 86400 / (year_start(points.year + 1) - year_start(points.year))
    return points.elevation(spencer_declination(angle), spencer_equation_min(angle))


def wikipedia(points: Points) -> Floats:
    """The model of Wikipedia's short formulas for the declination and the equation of time."""
    days = points.days - points.zone_h / 24
    longitude = 0.98565 * (days + 10) + 1.914 * sin(radians(0.98565 * (days - 2)))
    anomaly = 6.24004077 + 0.01720197 * (365.25 * (points.year - 2000) + np.floor(points.days))
    equation_min = -7.659 * sin(anomaly) + 9.863 * sin(2 * anomaly + 3.5932)
    return points.elevation(-np.arcsin(0.39779 * cos(radians(longitude))), equation_min)


def wikipedia_refitted(points: Points, parameters: Floats | None = None) -> Floats:
    """The `wikipedia` model with fitted parameters that drift from year to year.

    `parameters` holds sixteen values in the order of PUBLISHED_REFIT, which is the default.
    """
    pairs = np.reshape(list(PUBLISHED_REFIT.values()) if parameters is None else parameters, (8, 2))
    tilt, solstice, perihelion, eccentricity, yearly, half_yearly, phase, new_year = (
        value + change * (points.year - 2000) for value, change in pairs
    )
    rate = 2 * pi / 365.2422
    longitude = rate * (points.days + solstice) + 2 * eccentricity * sin(
        rate * (points.days + perihelion)
    )
    anomaly = new_year + 0.01720197 * (365.25 * (points.year - 2000) + points.days)
    equation_min = yearly * sin(anomaly) + half_yearly * sin(2 * anomaly + phase)
    return points.elevation(-np.arcsin(sin(radians(tilt)) * cos(longitude)), equation_min)


def _each(points: Points) -> list[tuple[int, float, float]]:
    return list(
        zip(points.t.tolist(), points.latitude.tolist(), points.longitude.tolist(), strict=True)
    )


def sunward(points: Points) -> Floats:
    """The model of the firmware's own `Sun`, in CPython's 64-bit floats."""
    suns = {place: Sun(*place, refraction=0) for place in {point[1:] for point in _each(points)}}
    return np.array([suns[point[1:]].position(point[0])[1] for point in _each(points)])


def sunward_float32(points: Points) -> Floats:
    """The model of the firmware's own `Sun`, run on MicroPython with 32-bit floats."""
    rows = ["{},{},{}".format(*point) for point in _each(points)]
    # The script splits one page at a time, which keeps its heap small.
    pages = [" ".join(rows[i : i + 200]) for i in range(0, len(rows), 200)]
    script = f"""
from sunward.sky import Sun
suns = {{}}
for page in {pages!r}:
    for point in page.split():
        t, place = point.split(",", 1)
        if place not in suns:
            suns[place] = Sun(*map(float, place.split(",")), refraction=0)
        print("%.7f" % suns[place].position(int(t))[1])
"""
    return np.array(list(float32.lines(script, 300_000 + 100 * len(rows))), dtype=float)


def spa_direction(points: Points) -> tuple[Floats, Floats]:
    """Returns the azimuth and unrefracted elevation in degrees, by pvlib's NREL SPA."""
    place = (points.latitude, points.longitude, 0)
    found = pvlib.spa.solar_position_numpy(
        points.t.astype(float), *place, 1013.25, 12, delta_t_s(points.t), 0.5667, 1
    )
    return found[4], found[3]


def astral_elevation(points: Points) -> Floats:
    """The model of the astral package, with its refraction turned off."""
    return np.array(
        [
            astral.sun.elevation(astral.Observer(*place), datetime.fromtimestamp(t, UTC), False)
            for t, *place in _each(points)
        ]
    )


MODELS: dict[str, Callable[[Points], Floats]] = {
    "sunward": sunward,
    "sunward-float32": sunward_float32,
    "pvlib-spa": lambda points: spa_direction(points)[1],
    "meeus-parallax": meeus_parallax,
    "meeus": meeus,
    "astral": astral_elevation,
    "wikipedia-refitted": wikipedia_refitted,
    "spencer": spencer,
    "wikipedia": wikipedia,
}
