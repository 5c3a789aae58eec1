"""The baseline: Meeus's short series with parallax, written for speed."""

from math import atan2, cos, radians, sin, sqrt


class ShortSeries:
    """The sun's position as a simple tracker would compute it. Angles are in degrees."""

    def __init__(self, latitude: float, longitude: float) -> None:
        self._site = sin(radians(latitude)), cos(radians(latitude)), radians(longitude)

    def position(self, t: int) -> tuple[float, float]:
        """The azimuth and elevation at the Unix time `t`."""
        # Every term of the series, by Horner's rule, with the constants in radians already.
        sin_lat, cos_lat, longitude = self._site
        whole, seconds = divmod(t - 946728000, 86400)
        turn = seconds * 7.27220521664e-5
        days = whole + turn * 0.159154943092
        mean = (4.895063 + days * (0.0172027916955 + days * 3.9666e-15)) % 6.28318530718
        anomaly = 6.2400359 + days * (0.0172019697 - days * (2.0972e-15 + days * 1.193e-21))
        anomaly %= 6.28318530718
        true = (
            mean
            + (0.03341611 - days * (2.3017e-9 + days * 1.831e-16)) * sin(anomaly)
            + (3.4894e-4 - days * 4.826e-11) * sin(2.0 * anomaly)
            + 5.044e-6 * sin(3.0 * anomaly)
        )
        obliquity = 0.4090928 - days * (6.214e-9 + days * (2.144e-18 - days * 1.804e-22))
        sin_true = sin(true)
        sin_dec = sin(obliquity) * sin_true
        cos_dec = sqrt(1.0 - sin_dec * sin_dec)
        hour_angle = turn + longitude + mean - atan2(cos(obliquity) * sin_true, cos(true))
        meridian = cos_dec * cos(hour_angle)
        west = cos_dec * sin(hour_angle)
        south = sin_lat * meridian - cos_lat * sin_dec
        level = sqrt(west * west + south * south)
        elevation = atan2(cos_lat * meridian + sin_lat * sin_dec, level) * 57.2957795131
        return atan2(west, south) * 57.2957795131 + 180.0, elevation - 0.00244 * level
