"""The direct sunlight under a clear sky."""

from math import cos, exp, radians

LINKE_TURBIDITY = 3.0
YEAR_START = 1798761600  # This is 2027; any year gives much the same result.


def direct_w_m2(elevation: float, distance_au: float) -> float:
    """The clear-sky direct beam at sea level, in W/m², for a sun at `elevation` degrees.

    The model is Ineichen and Perez's, with Kasten and Young's air mass.
    """
    zenith = 90 - elevation
    air_mass = 1 / (cos(radians(zenith)) + 0.50572 * (96.07995 - zenith) ** -1.6364)
    beam = 0.827 * exp(-0.09 * air_mass * (LINKE_TURBIDITY - 1))
    whole = 0.868 * exp(-0.0387 * air_mass * LINKE_TURBIDITY)
    most = whole * (1 - (0.1 - 0.2 * exp(-LINKE_TURBIDITY)) / 0.982)
    return 1366.1 / distance_au**2 * min(beam, most)
