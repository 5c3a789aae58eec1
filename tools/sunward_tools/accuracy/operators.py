"""The formulas compared by Yu and others (Computer Measurement & Control 30(12), 2022).

Comments note where a misprint is corrected. Days are whole days of the local year, as published.
"""

from collections.abc import Callable

import erfa
import numpy as np
from numpy import cos, pi, radians, sin, tan

from sunward.sky import separation

from . import reference
from .models import meeus_short, spa_direction, spencer_declination, spencer_equation_min, waves
from .points import Ints, Points, year_start
from .reference import Floats
from .scores import Score

_SITE = (27.90234142, 102.24189739, 8.0)  # latitude, longitude and hours east of UTC
_LAUNCH = int(np.datetime64("2018-08-08T10:00:00").astype(np.int64))
_AIR = (880.0, 16.0)  # hPa and °C
# Li's polynomial for 2018, the fourth year of its cycle and the only one scored here.
_LI_2018 = (
    0.38702,
    22.910,
    -0.49060,
    -3.1193,
    0.044708,
    -0.20270,
    0.12943,
    0.046646,
    -0.041166,
    0.010207,
    -1.1175e-3,
    4.6298e-5,
)


def _day(points: Points) -> Floats:
    return np.floor(points.days) + 1


def _from_equinox(
    day: Floats, year: Ints | int, equinox: float = 79.6764, epoch: int = 1985
) -> Floats:
    """Returns the time since the March equinox as an angle in radians, one turn to a year."""
    # The paper's equations 15 and 18 omit the division by 4 that counts leap days.
    return np.asarray(
        2 * pi * (day - 1 - equinox - 0.2422 * (year - epoch) + (year - epoch) // 4) / 365.2422
    )


def _bourges(angle: Floats) -> Floats:
    return radians(waves(angle, 0.3723, (-0.7580, 23.2567), (0.3656, 0.1149), (0.0201, -0.1712)))


def _li_fourier(points: Points) -> Floats:
    angle = _from_equinox((points.local - year_start(2015)) // 86400 + 1.0, 2017)
    cosines, sines = (
        (-0.5624, 0.3654, 0.0156, -0.007662, -0.0005366),
        (23.25, 0.1082, -0.1705, -0.002773, 0.003393),
    )
    return radians(waves(angle, 0.3783, *zip(cosines, sines, strict=True)))


def _lamm(points: Points) -> Floats:
    angle = 2 * pi * ((points.local - year_start(points.year // 4 * 4)) // 86400 + 1) / 365.25
    cosines = (0.0092869, -0.052258, -0.0013077, -0.0021867, -0.000151)
    sines = (-0.12229, -0.15698, -0.0051602, -0.0029823, -0.00023463)
    # The series gives hours.
    return 60 * waves(angle, 0.0002087, *zip(cosines, sines, strict=True))


def _vsop87_equation_min(points: Points) -> Floats:
    """Apparent sidereal time less the geometric right ascension, as an equation of time."""
    centuries = (points.t - 946728000) / 3155760000
    node = radians(125.04452 - 1934.136261 * centuries)
    sun, moon = (
        radians(280.466456 + 36000.76983 * centuries),
        radians(218.3165 + 481267.8813 * centuries),
    )
    nutation = -17.2 * sin(node) - 1.32 * sin(2 * sun) - 0.23 * sin(2 * moon) + 0.21 * sin(2 * node)
    # Equation 40 multiplies by the obliquity, where its cosine is meant.
    sidereal_lead = 280.4606183 - 280.46645 + nutation / 3600 * cos(radians(23.44))
    return meeus_short(points.t.astype(float))[1] + 4 * sidereal_lead


Formula = Callable[[Points], Floats]
# Declinations in radians. "VSOP87" is the paper's name for Meeus's low-accuracy method, which is
# evaluated here with his constants and in UTC.
DECLINATIONS: dict[str, Formula] = {
    "Bourges": lambda p: _bourges(_from_equinox(_day(p), p.year, 78.801, 1969)),
    "Cooper": lambda p: radians(23.45 * sin(2 * pi * (284 + _day(p)) / 365)),
    "Spencer": lambda p: spencer_declination(2 * pi * (_day(p) - 1) / 365),
    "Yu": lambda p: spencer_declination(2 * pi * (_day(p) - 1) / 365, 2),
    "Stine": lambda p: np.arcsin(0.39795 * cos(2 * pi * (_day(p) - 173) / 365.242)),
    "Wang": lambda p: _bourges(_from_equinox(_day(p), p.year)),
    "Li polynomial": lambda p: radians(np.polyval(_LI_2018[::-1], _from_equinox(_day(p), p.year))),
    "Li Fourier": _li_fourier,
    "VSOP87": lambda p: meeus_short(p.t.astype(float))[0],
}
# The hour-angle formulas differ only in their equation of time, in minutes.
EQUATIONS: dict[str, Formula] = {
    "Lamm": _lamm,
    "Spencer": lambda p: spencer_equation_min(2 * pi * (_day(p) - 1) / 365),
    "Whillier": lambda p: waves(2 * pi * (_day(p) - 81) / 364, 0, (-7.53, -1.5), (0, 9.87)),
    "Woolf": lambda p: waves(
        2 * pi * (_day(p) - 1) / 365.242, 0, (0.258, -7.416), (-3.648, -9.228)
    ),
    "Yu": lambda p: waves(2 * pi * _day(p) / 365, 0.0172, (0.4281, -7.351), (-3.3495, -9.3619)),
    "VSOP87": _vsop87_equation_min,
}
# Arcseconds at 0 °C and 1013 hPa, from the elevation in degrees. The paper's two fits for below
# 45° cannot be built, because it does not print their coefficients.
REFRACTIONS: dict[str, Callable[[Floats], Floats]] = {
    "1 (tangent)": lambda h: 60.2 / tan(radians(h)),
    "2 (rational)": lambda h: (
        np.polyval([-0.042, 1.47, 194.89, 1819.08], h) / np.polyval([0.000085, 0.067, 0.41, 1], h)
    ),
    "3 (Saemundsson)": lambda h: 60 * 1.02 / tan(radians(h + 10.3 / (h + 5.11))),  # from arcminutes
    "4 (quartic)": lambda h: np.polyval([0.002, -0.073, 0.0109, 60.097, 0], 1 / tan(radians(h))),
    "5 (quintic)": lambda h: np.polyval([-0.00015, 0, -0.066, 0, 60.103, 0], 1 / tan(radians(h))),
}


def _at_the_site(local: Ints) -> Points:
    latitude, longitude, zone_h = (np.full(local.shape, value) for value in _SITE)
    return Points(local, latitude, longitude, zone_h, np.zeros_like(local))


def flight() -> Points:
    """Returns the paper's scenario: each second of a five-minute flight from its launch site."""
    return _at_the_site(_LAUNCH + np.arange(300))


def year() -> Points:
    """Returns every hour of 2018 in which the sun is up at the paper's site."""
    points = _at_the_site(np.arange(int(year_start(2018)), int(year_start(2019)), 3600))
    return _at_the_site(points.local[spa_direction(points)[1] > 0])


def _directions(points: Points) -> dict[tuple[str, str], Floats]:
    """Returns azimuths and elevations for each pair of a declination and an equation of time."""
    # ERFA finds the azimuth, because the paper's arccosine cannot tell morning from afternoon.
    return {
        (first, second): np.degrees(
            erfa.hd2ae(
                points.hour_angle(equation(points)), declination(points), radians(points.latitude)
            )
        )
        for first, declination in DECLINATIONS.items()
        for second, equation in EQUATIONS.items()
    }


def direction_scores(points: Points) -> dict[tuple[str, str], Score]:
    """Scores each pair of formulas by the angle between its sun and SPA's, in degrees."""
    spa = spa_direction(points)
    return {
        pair: Score(reference.separation(sun[0], sun[1], *spa))
        for pair, sun in _directions(points).items()
    }


def flight_scores() -> dict[tuple[str, str], Score]:
    """Scores each pair of formulas by its error in the angle between the sun and the vehicle.

    The paper gives the vehicle's rates but not its start, so it starts due north on the horizon.
    """
    points, climb = flight(), 0.0001 * np.arange(300)
    truth = reference.separation(*spa_direction(points), climb, climb)
    return {
        pair: Score(reference.separation(sun[0], sun[1], climb, climb) - truth)
        for pair, sun in _directions(points).items()
    }


def refraction_scores() -> dict[str, Score]:
    """Scores each refraction formula against ERFA's, in degrees, at elevations from 46° up.

    The paper's own correction scales each formula to the scenario's pressure and temperature.
    """
    (pressure_hpa, celsius), heights = _AIR, np.arange(46.0, 90.0)
    scale = pressure_hpa / 1013.2472 - 0.00383 * celsius / (1 + 0.00363 * celsius)
    first, third = erfa.refco(pressure_hpa, celsius, 0, 0.574)
    truth = np.degrees(np.polyval([third, 0, first, 0], 1 / tan(radians(heights))))
    return {
        name: Score(formula(heights) * scale / 3600 - truth)
        for name, formula in REFRACTIONS.items()
    }


def separation_scores() -> dict[str, Score]:
    """Scores formulas for the angle between two directions, in 64-bit and 32-bit floats.

    The directions are about 0.0001° to 100° apart. The small angles are the hard ones.
    """
    random = np.random.default_rng(0)
    first = np.array([random.uniform(0, 360, 5000), random.uniform(-15, 15, 5000)])
    apart = 10 ** random.uniform(-4, 1.85, 5000) * random.uniform(-1, 1, (2, 5000))
    pairs = np.concatenate([first, first + apart]).astype(np.float32)
    truth = reference.separation(*pairs.astype(float))
    scores = {}
    for bits, kind in ((64, np.float64), (32, np.float32)):
        az1, el1, az2, el2 = radians(pairs.astype(kind))
        dot = cos(el1) * cos(el2) * (cos(az1) * cos(az2) + sin(az1) * sin(az2)) + sin(el1) * sin(
            el2
        )
        chord = np.sqrt(
            np.abs(2 - 2 * cos(el1) * cos(el2) * cos(az1 - az2) - 2 * sin(el1) * sin(el2))
        )
        scores[f"dot product, {bits}-bit"] = Score(
            np.degrees(np.arccos(np.clip(dot, -1, 1))) - truth
        )
        scores[f"chord, {bits}-bit"] = Score(np.degrees(2 * np.arcsin(chord / 2)) - truth)
    scores["sunward, 64-bit"] = Score(
        np.array([separation(*pair) for pair in pairs.T.tolist()]) - truth
    )
    return scores
