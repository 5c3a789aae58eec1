"""The sun's apparent place by the higher-accuracy method of Meeus, chapter 25, in 32-bit floats.

A 32-bit float has about seven digits, too few for a Julian date or for an angle of many turns. So
the formulas are rearranged, in a way that is not from Meeus. The two angles that grow without bound
(the mean sun and the yearly term) are reduced to one turn in integer arithmetic. Everything else is
a small difference from the mean sun, which moves along the equator at a constant rate.

These functions do not check their arguments. They are meant for the years 1900 to 2100, and their
accuracy is tested from 1975 to 2099.

A board needs this module only for a moment each day, and may unload it in between. So import its
names inside the function that uses them, or they will hold it in the heap.
"""

from math import cos, floor

# These are defined in day.py, which needs them all day. Programs may import them from here too.
from .day import DISTANCE as DISTANCE
from .day import EQUINOXES as EQUINOXES
from .day import LEAD as LEAD
from .day import MEAN as MEAN
from .day import RADIANS_PER_SECOND as RADIANS_PER_SECOND
from .day import TAN_DECLINATION as TAN_DECLINATION
from .day import TIME_EQUATION as TIME_EQUATION
from .day import const
from .day import equatorial as equatorial
from .day import halfway as halfway

_J2000 = const(946728000)  # 2000-01-01 12:00, in Unix seconds
# Delta T (TT - UT1) in tenths of a second, at these years from 2000. Future values are forecasts.
_YEARS = const((-100, -80, -60, -40, -25, 0, 26, 50, 75, 99))
_DELTA_T = const((-27, 212, 243, 332, 455, 638, 691, 714, 804, 952))

# The small periodic terms of VSOP87D (Bretagnon and Francou; Meeus, chapter 32) and of the IAU 1980
# nutation (Meeus, chapter 22), taken from the abridgement that pvlib tabulates for SPA.
# Each term is three integers: an amplitude (1e-8 rad or au), a phase at J2000 (1/16384 turn) and a
# rate (1/16384 turn per Julian millennium). Integers take a fifth of the heap that floats would.
# fmt: off
# The earth's longitude, less the yearly and half-yearly terms that `place` writes out.
_LONGITUDE = const((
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
))
# Further terms of the longitude, whose sum is multiplied by the time in millennia.
_LONGITUDE_DRIFT = const((
    4303, 6871, 32767429,
    425, 4146, 9187,  119, 15114, 68575,  109, 7734, 4113074,
    93, 6754, 49151150,
))
# The earth's ecliptic latitude.
_LATITUDE = const((
    280, 8342, 219910608,  102, 14138, 14361465,  80, 10117, 13621266,
    44, 9648, 6135331,  32, 10430, 4113063,
))
# The earth's distance from the sun, less the yearly term that `place` writes out.
_DISTANCE = const((
    13956, 7967, 32767429,
    3084, 13556, 202646010,  1628, 3061, 15002495,  1576, 7424, 20496787,
    925, 14219, 30004991,  542, 11901, 10248394,
))
# Nutation in longitude.
_NUTATION_LONGITUDE = const((
    -8339, 14789, 880247,  -639, 5049, 32768701,  -110, 15776, 438060720,
    100, 9098, 1760494,  69, 12175, 16383568,  35, 2046, 217178507,
    -25, 4936, 49152268,  -19, 10085, 438940967,
))
# Nutation in obliquity.
_NUTATION_OBLIQUITY = const((
    4461, 10693, 880247,  278, 9145, 32768701,  47, 3488, 438060720,
    -43, 5002, 1760494,
))
# fmt: on


def _angle(start: int, rate: int, seconds: int) -> float:
    """Returns `start + rate * seconds` as radians from -pi to pi. The inputs are in 2**-64 turn."""
    # Keeping 25 bits drops the whole turns and leaves a value that a 32-bit float holds exactly.
    steps = ((start + rate * seconds) >> 39) + 0x1000000 & 0x1FFFFFF
    return (steps - 0x1000000) * 1.8725351414619643e-7


def _sum(table: tuple[int, ...], millennia: float) -> float:
    """Returns the sum of a table's periodic terms, in radians or au."""
    # Whole turns are masked off, because an RP2040's cosine is slow for a large angle.
    total, whole, wave = 0.0, floor, cos
    for i in range(0, len(table), 3):  # `zip` is slower, because it allocates for every term.
        amplitude, phase, rate = table[i], table[i + 1], table[i + 2]
        total += wave(3.834952e-4 * (whole(millennia * rate) + phase & 16383)) * amplitude
    return total * 1e-8


def _delta_t_s(years: float) -> float:
    """Returns TT - UT1 in seconds, at `years` from 2000.

    Meeus explains this difference in chapter 10. The values, joined by straight lines, are not his.
    """
    i = 1
    while i < len(_YEARS) - 1 and years > _YEARS[i]:
        i += 1
    share = (years - _YEARS[i - 1]) / (_YEARS[i] - _YEARS[i - 1])
    return (_DELTA_T[i - 1] + (_DELTA_T[i] - _DELTA_T[i - 1]) * share) / 10


def mean_sun(t: int) -> float:
    """Returns the right ascension of the mean sun, in radians from about -pi to pi.

    This is Greenwich mean sidereal time (Meeus, chapter 12) less the time since noon. The
    coefficients are those of IAU 2006, which are newer than his.

    Args:
        t: Unix seconds, taken as UT1.
    """
    millennia = float(t - _J2000) / 31557600000.0
    return _angle(14371070345135599227, 584554548421, t - _J2000) + 6.7466e-4 * millennia**2


def place(t: int) -> list[float]:
    """Returns the sun's apparent geocentric place, by Meeus's chapter 25.

    His small correction to the FK5 frame (equation 25.9, under 0.1 arcsecond) is left out.

    Args:
        t: Unix seconds, taken as UT1.

    Returns:
        A list of six values. All but the last are in radians.
        0 (MEAN): The right ascension of the mean sun.
        1 (LEAD): The sun's apparent ecliptic longitude, less item 0.
        2: The sun's ecliptic latitude.
        3: The true obliquity of the ecliptic.
        4 (EQUINOXES): The equation of the equinoxes, which is apparent less mean sidereal time.
        5 (DISTANCE): The distance from the earth, in astronomical units.
    """
    # The series take dynamical time (chapter 10), in Julian millennia from J2000 (chapter 32).
    tau = float(t - _J2000) / 31557600000.0
    delta_t_s = _delta_t_s(tau * 1000)
    tau += delta_t_s / 31557600000.0
    # This is the phase of VSOP87's yearly term, a quarter turn behind the mean anomaly.
    year = _angle(13708426696504907776, 584531862987, t + round(delta_t_s) - _J2000)
    distance = (
        1.00013989
        + 0.016707 * cos(year - 1.5707933)
        + tau * 1.03019e-3 * cos(year - 3.56177)
        + _sum(_DISTANCE, tau)
    )
    nutation = _sum(_NUTATION_LONGITUDE, tau)  # chapter 22
    # The constant and the bare powers of tau are VSOP87's mean longitude less the mean sun. The
    # term in Delta T is there because the mean sun runs on UT1.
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
        - 9.93373e-5 / distance  # aberration, equation 25.10
    )
    # The mean obliquity is that of IAU 2006, in place of equation 22.2.
    obliquity = 0.4090926 - 2.27071e-3 * tau + _sum(_NUTATION_OBLIQUITY, tau)
    # The table gives the earth as seen from the sun, so the sign is reversed.
    latitude = -_sum(_LATITUDE, tau)
    return [mean_sun(t), lead, latitude, obliquity, nutation * cos(obliquity), distance]


def solar_midnight(mean_midnight: int) -> tuple[int, list[float]]:
    """Finds the sun's lower transit, by correcting mean midnight with the equation of time.

    The equation of time is that of Meeus, chapter 28.

    Args:
        mean_midnight: A midnight of local mean time, in Unix seconds.

    Returns:
        The solar midnight in Unix seconds, and the sun's `place` then, with the two values of
            `equatorial` appended.
    """
    sun = place(mean_midnight)
    _, time_equation = equatorial(sun)
    shift_s = round(-time_equation / RADIANS_PER_SECOND)
    # The shift is at most 17 minutes, so the series need not be summed again. The mean motion and
    # Kepler's second law carry the place that far.
    motion = 1.99106e-7 * shift_s
    sun[MEAN] += motion
    sun[LEAD] += motion * (0.99986 / sun[DISTANCE] ** 2 - 1)
    return mean_midnight + shift_s, sun + list(equatorial(sun))
