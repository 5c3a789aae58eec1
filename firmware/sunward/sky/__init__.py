"""Where the sun is. This folder needs only `math`, and works when copied on its own."""

from math import atan2, cos, degrees, radians, sin, sqrt

from .sun import Sun as Sun


def __getattr__(name: str) -> object:
    """The running firmware unloads `Sun`. This brings it back."""
    if name != "Sun":
        raise AttributeError(name)
    from .sun import Sun

    return Sun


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
