"""The sun's apparent place by Meeus's higher-accuracy method, arranged for 32-bit floats.

The two angles that grow without bound are reduced in integers. All else is kept as a small
difference from the mean sun, so no float ever holds a large number.
"""

from math import atan2, cos, pi, sin

from . import terms

RADIANS_PER_SECOND = 7.27220521664304e-5  # one turn a day
_J2000 = 946728000
# TT - UT1 in tenths of a second, at years from 2000.
_YEARS = (-100, -80, -60, -40, -25, 0, 26, 50, 75, 99)
_DELTA_T = (-27, 212, 243, 332, 455, 638, 691, 714, 804, 952)


def _angle(start: int, rate: int, seconds: int) -> float:
    """Radians within half a turn of zero, for a start and a rate in units of 2**-64 turn."""
    steps = ((start + rate * seconds) >> 39) + 0x1000000 & 0x1FFFFFF
    return (steps - 0x1000000) * 1.8725351414619643e-7


def _sum(table: tuple[int, ...], millennia: float) -> float:
    total = 0.0
    for i in range(0, len(table), 3):
        total += cos((millennia * table[i + 2] + table[i + 1]) * 0.001) * table[i]
    return total * 1e-8


def _delta_t_s(years: float) -> float:
    i = 1
    while i < len(_YEARS) - 1 and years > _YEARS[i]:
        i += 1
    share = (years - _YEARS[i - 1]) / (_YEARS[i] - _YEARS[i - 1])
    return (_DELTA_T[i - 1] + (_DELTA_T[i] - _DELTA_T[i - 1]) * share) / 10


def mean_sun(t: int) -> float:
    """Right ascension of the mean sun in radians (IAU 2006 sidereal time, less the clock)."""
    millennia = float(t - _J2000) / 31557600000.0
    return _angle(14371070345135599227, 584554548421, t - _J2000) + 6.7466e-4 * millennia**2


def place(t: int) -> list[float]:
    """The mean sun, the true sun's lead on it in longitude, its latitude, the obliquity, the
    equation of the equinoxes (all radians) and the distance (au)."""
    tau = float(t - _J2000) / 31557600000.0
    delta_t_s = _delta_t_s(tau * 1000)
    tau += delta_t_s / 31557600000.0
    # The phase of the yearly term: a quarter turn behind the mean anomaly.
    year = _angle(13708426696504907776, 584531862987, t + round(delta_t_s) - _J2000)
    distance = (
        1.00013989
        + 0.016707 * cos(year - 1.5707933)
        + 1.3956e-4 * cos(2 * year - 6.28326)
        + tau * 1.03019e-3 * cos(year - 3.56177)
        + _sum(terms.DISTANCE, tau)
    )
    nutation = _sum(terms.NUTATION_LONGITUDE, tau)
    # The constant and the bare powers of tau are VSOP87's mean longitude less the mean sun.
    lead = (
        1.018304e-4
        + 1.99106e-7 * delta_t_s
        + 0.03341656 * cos(year)
        + 3.4894e-4 * cos(2 * year - 4.71241)
        + _sum(terms.LONGITUDE, tau)
        + tau
        * (
            -4.05739e-5
            + 2.06059e-3 * cos(year - 1.991022)
            + 4.303e-5 * cos(2 * year - 6.7034)
            + _sum(terms.LONGITUDE_DRIFT, tau)
            + tau * (-1.45468e-4 + 8.72e-5 * cos(year - 3.5972))
        )
        + nutation
        - 9.93373e-5 / distance  # aberration
    )
    obliquity = 0.4090926 - 2.27071e-3 * tau + _sum(terms.NUTATION_OBLIQUITY, tau)
    latitude = -_sum(terms.LATITUDE, tau)
    return [mean_sun(t), lead, latitude, obliquity, nutation * cos(obliquity), distance]


def equatorial(sun: list[float]) -> tuple[float, float]:
    """The sine of the declination and the equation of time (radians) of a `place`."""
    mean, lead, latitude, obliquity, equinoxes, _ = sun
    sin_l, cos_l = sin(mean + lead), cos(mean + lead)
    sin_e, cos_e = sin(obliquity), cos(obliquity)
    # Longitude less right ascension, found directly because it is small.
    shortfall = (1 - cos_e) * sin_l + latitude * sin_e
    reduction = atan2(shortfall * cos_l, 1 - shortfall * sin_l)
    return sin_e * sin_l + cos_e * latitude, equinoxes - lead + reduction


def solar_midnight(mean_midnight: int) -> tuple[int, list[float]]:
    """The solar midnight that belongs to a mean one, and the sun's `place` then."""
    sun = place(mean_midnight)
    shift_s = round(-equatorial(sun)[1] / RADIANS_PER_SECOND)
    # At most 17 minutes, over which Kepler's second law gives the motion.
    motion = 1.99106e-7 * shift_s
    sun[0] += motion
    sun[1] += motion * (0.99986 / sun[5] ** 2 - 1)
    return mean_midnight + shift_s, sun


def halfway(before: list[float], after: list[float]) -> list[float]:
    """The `place` midway between two that are a day apart."""
    sun = [(before[i] + after[i]) / 2 for i in range(6)]
    if after[0] < before[0]:
        sun[0] += pi if sun[0] < 0 else -pi
    sun[1] *= 1.000037  # a yearly wave bulges this much beyond its one-day chord
    return sun
