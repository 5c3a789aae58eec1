"""Angles between directions, and the bending of light by the air."""

from math import atan2, cos, degrees, radians, sin, sqrt, tan


def separation(az1: float, el1: float, az2: float, el2: float) -> float:
    """Degrees between two directions, each given as azimuth and elevation in degrees."""
    if el1 > 90:  # leaning over backwards
        az1, el1 = az1 - 180, 180 - el1
    if el2 > 90:
        az2, el2 = az2 - 180, 180 - el2
    # Both halves are sums of squares, so neither tiny nor nearly opposite angles lose digits.
    turn = az2 - az1
    if turn > 180:
        turn = az2 - 360 - az1
    elif turn < -180:
        turn = az2 - (az1 - 360)
    turn = radians(turn) / 2
    level = cos(radians(el1)) * cos(radians(el2))
    apart = sin(radians(el2 - el1) / 2) ** 2 + level * sin(turn) ** 2
    together = sin(radians(el2 + el1) / 2) ** 2 + level * cos(turn) ** 2
    return 2 * degrees(atan2(sqrt(abs(apart)), sqrt(abs(together))))


def refraction_deg(elevation: float) -> float:
    """Saemundsson's lift for a true elevation, at 1010 hPa and 10 °C."""
    # The formula passes through zero at both of these limits, so the cut leaves no jump.
    if -5.0015 < elevation < 89.8915:
        return 0.017 / tan(radians(elevation + 10.3 / (elevation + 5.11)))
    return 0.0
