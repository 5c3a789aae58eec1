"""The sun's position, and the times of its rising and setting, for any place from 1900 to 2100.

This folder needs only `math`, keeps its accuracy in 32-bit floats, and works when copied alone.

    sun = Sun(59.3293, 18.0686)
    azimuth, elevation = sun.position(1782036000)

Angles are in degrees. Times are whole Unix seconds, UTC. "Meeus" is Jean Meeus, Astronomical
Algorithms, 2nd edition (1998). The calculation runs through the modules in this order:

- series.py finds the sun's apparent place at a solar midnight (Meeus, chapters 22, 25 and 32).
- day.py interpolates between two midnights, and converts to declination and then to azimuth and
  elevation (chapters 3 and 13). It also searches for risings and settings.
- path.py caches the days and adds refraction (chapter 16).
- sun.py adds the remaining almanac values, such as the equation of time (chapter 28).
"""

from math import atan2, cos, degrees, radians, sin, sqrt

from . import series as series  # Loading it now keeps the first position quick.
from .sun import Sun as Sun


def separation(az1: float, el1: float, az2: float, el2: float) -> float:
    """Returns the angle between two directions, from 0 to 180 degrees.

    This is the haversine formula of Meeus, chapter 17 (equation 17.5). The last step is not his: an
    arctangent replaces the arcsine, which would lose precision near 180 degrees.

    Args:
        az1, az2: Azimuths in degrees, normally from 0 to 360.
        el1, el2: Elevations in degrees, from -90 to 180. A value above 90 has passed over the
            zenith, as a mount can.
    """
    if el1 > 90:  # Past the zenith, the direction is on the opposite azimuth.
        az1, el1 = az1 - 180, 180 - el1
    if el2 > 90:
        az2, el2 = az2 - 180, 180 - el2
    # Subtract 360 from the larger azimuth first, which keeps a small difference across north exact.
    turn = az2 - az1
    if turn > 180:
        turn = az2 - 360 - az1
    elif turn < -180:
        turn = az2 - (az1 - 360)
    turn = radians(turn) / 2
    level = cos(radians(el1)) * cos(radians(el2))
    # These are the haversines of the angle and of its supplement. Each is a sum of positive terms,
    # so neither tiny nor nearly opposite angles lose digits.
    apart = sin(radians(el2 - el1) / 2) ** 2 + level * sin(turn) ** 2
    together = sin(radians(el2 + el1) / 2) ** 2 + level * cos(turn) ** 2
    return 2 * degrees(atan2(sqrt(abs(apart)), sqrt(abs(together))))
