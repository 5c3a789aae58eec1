"""The sun's apparent place by Meeus's higher-accuracy method, arranged for 32-bit floats.

The two angles that grow without bound are reduced in integers. All else is kept as a small
difference from the mean sun, so no float ever holds a large number.
"""

from math import atan2, cos, floor, pi, sin, sqrt

RADIANS_PER_SECOND = 7.27220521664304e-5  # one turn a day
# Items of a `place`, and the two that `solar_midnight` adds to it.
MEAN, LEAD, EQUINOXES, DISTANCE, TAN_DECLINATION, TIME_EQUATION = 0, 1, 4, 5, 6, 7
_J2000 = 946728000
# TT - UT1 in tenths of a second, at years from 2000.
_YEARS = (-100, -80, -60, -40, -25, 0, 26, 50, 75, 99)
_DELTA_T = (-27, 212, 243, 332, 455, 638, 691, 714, 804, 952)

# The small periodic terms: VSOP87D (Bretagnon and Francou) and the IAU 1980 nutation, in the
# abridgement that pvlib tabulates for SPA. Each is an amplitude (1e-8 rad or au), a phase, and a
# rate per Julian millennium from J2000 (both in 1/16384 turn). Integers in a tuple take a fifth of
# the heap that floats would.
# fmt: off
# Pull of the moon and the planets on the earth's longitude.
_LONGITUDE = (
    3497, 7156, 15002495,  3418, 7377, 9187,  3136, 9460, 202646010,
    2676, 11521, 20496787,  2343, 15998, 10248394,  1324, 1936, 30004991,
    1273, 5312, 1381219,  1199, 2893, 4113072,  990, 13646, 15345504,
    902, 5333, 68575,  857, 9147, 1038211,  780, 3074, 13621276,
    753, 6605, 14361465,  505, 11951, 49151145,  492, 10965, 2022250,
    357, 7614, 175,  317, 15252, 30745180,  284, 4952, 2076422,
    271, 821, 28623772,  243, 900, 14307293,  206, 12532, 6634539,
    205, 4874, 14532498,  202, 6409, 15827518,  156, 2172, 556197,
    132, 8895, 7672751,  126, 2824, 54173,  115, 1682, 2555,
    103, 1658, 12240057,  102, 2545, 40993575,  102, 11127, 18550,
    99, 16193, 5596341,  98, 1773, 405272,  86, 15593, 419824528,
    85, 3390, 16365159,  85, 9570, 186262307,  80, 4720, 45007474,
    79, 7927, 31386208,  75, 4589, 13269084,  74, 9127, 8226153,
    74, 12204, 2090821,  70, 2164, 24609852,  62, 10378, 23018254,
    61, 4746, 18474547,  57, 7249, 16392904,  56, 11447, 36880514,
    56, 9048, 16374521,  52, 495, 31655025,  52, 3468, 4558127,
    51, 730, 15271326,  49, 1278, 3114641,  41, 14003, 21980041,
    41, 6258, 51241972,  39, 16089, 27242558,  37, 15750, 26632120,
    37, 6702, 2762434,  36, 4459, 6135331,  36, 4642, 17764942,
    33, 1538, 46388717,  30, 1147, 219029731,  30, 7145, 3519914,
    25, 8240, 12230870,
)
# The same, multiplied by time.
_LONGITUDE_DRIFT = (
    4303, 6871, 32767429,
    425, 4146, 9187,  119, 15114, 68575,  109, 7734, 4113074,
    93, 6754, 49151150,
)
# The earth's ecliptic latitude.
_LATITUDE = (
    280, 8342, 219910608,  102, 14138, 14361465,  80, 10117, 13621266,
    44, 9648, 6135331,  32, 10430, 4113063,
)
# The earth's distance, less its yearly wave.
_DISTANCE = (
    13956, 7967, 32767429,
    3084, 13556, 202646010,  1628, 3061, 15002495,  1576, 7424, 20496787,
    925, 14219, 30004991,  542, 11901, 10248394,
)
# Nutation in longitude.
_NUTATION_LONGITUDE = (
    -8339, 14789, 880247,  -639, 5049, 32768701,  -110, 15776, 438060720,
    100, 9098, 1760494,  69, 12175, 16383568,  35, 2046, 217178507,
    -25, 4936, 49152268,  -19, 10085, 438940967,
)
# Nutation in obliquity.
_NUTATION_OBLIQUITY = (
    4461, 10693, 880247,  278, 9145, 32768701,  47, 3488, 438060720,
    -43, 5002, 1760494,
)
# fmt: on


def _angle(start: int, rate: int, seconds: int) -> float:
    """Radians within half a turn of zero, for a start and a rate in units of 2**-64 turn."""
    steps = ((start + rate * seconds) >> 39) + 0x1000000 & 0x1FFFFFF
    return (steps - 0x1000000) * 1.8725351414619643e-7


def _sum(table: tuple[int, ...], millennia: float) -> float:
    # Whole turns are masked off, because an RP2040's cosine is slow for a large angle.
    total, whole, wave, numbers = 0.0, floor, cos, iter(table)
    for amplitude, phase, rate in zip(numbers, numbers, numbers):
        total += wave(3.834952e-4 * (whole(millennia * rate) + phase & 16383)) * amplitude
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
        + tau * 1.03019e-3 * cos(year - 3.56177)
        + _sum(_DISTANCE, tau)
    )
    nutation = _sum(_NUTATION_LONGITUDE, tau)
    # The constant and the bare powers of tau are VSOP87's mean longitude less the mean sun.
    lead = (
        1.018304e-4
        + 1.99106e-7 * delta_t_s
        + 0.03341656 * cos(year)
        + 3.4894e-4 * cos(2 * year - 4.71241)
        + _sum(_LONGITUDE, tau)
        + tau
        * (
            -4.05739e-5
            + 2.06059e-3 * cos(year - 1.991022)
            + _sum(_LONGITUDE_DRIFT, tau)
            + tau * (-1.45468e-4 + 8.72e-5 * cos(year - 3.5972))
        )
        + nutation
        - 9.93373e-5 / distance  # aberration
    )
    obliquity = 0.4090926 - 2.27071e-3 * tau + _sum(_NUTATION_OBLIQUITY, tau)
    latitude = -_sum(_LATITUDE, tau)
    return [mean_sun(t), lead, latitude, obliquity, nutation * cos(obliquity), distance]


def equatorial(sun: list[float]) -> tuple[float, float]:
    """The tangent of the declination and the equation of time (radians) of a `place`."""
    mean, lead, latitude, obliquity, equinoxes = sun[:DISTANCE]
    sin_l, cos_l = sin(mean + lead), cos(mean + lead)
    sin_e, cos_e = sin(obliquity), cos(obliquity)
    # Longitude less right ascension, found directly because it is small.
    shortfall = (1 - cos_e) * sin_l + latitude * sin_e
    reduction = atan2(shortfall * cos_l, 1 - shortfall * sin_l)
    sin_dec = sin_e * sin_l + cos_e * latitude
    return sin_dec / sqrt(1 - sin_dec * sin_dec), equinoxes - lead + reduction


def solar_midnight(mean_midnight: int) -> tuple[int, list[float]]:
    """The solar midnight near a mean one, and the sun's `place` and `equatorial` then."""
    sun = place(mean_midnight)
    _, time_equation = equatorial(sun)
    shift_s = round(-time_equation / RADIANS_PER_SECOND)
    # At most 17 minutes, over which Kepler's second law gives the motion.
    motion = 1.99106e-7 * shift_s
    sun[MEAN] += motion
    sun[LEAD] += motion * (0.99986 / sun[DISTANCE] ** 2 - 1)
    return mean_midnight + shift_s, sun + list(equatorial(sun))


def halfway(before: list[float], after: list[float]) -> list[float]:
    """The `place` midway between two that are a day apart."""
    sun = [(before[i] + after[i]) / 2 for i in range(6)]
    if after[MEAN] < before[MEAN]:
        sun[MEAN] += pi if sun[MEAN] < 0 else -pi
    sun[LEAD] *= 1.000037  # a yearly wave bulges this much beyond its one-day chord
    return sun
