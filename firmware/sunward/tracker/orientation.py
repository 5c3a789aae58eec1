"""How the base of each kind of mount is turned, with its calibration."""

from math import cos, radians, sin

from .mount import vector


def frame(settings: dict, latitude: float, fit: dict | None) -> list:
    """Where poses (0, 0), (90, 0) and (0, 90) point: each as north, east and up."""
    if settings["mount"] == "polar":
        bearings = ((180, 90 - latitude), (270, 0), (0, latitude))
    elif settings["mount"] == "single-axis":
        # The axis runs downhill towards its bearing, and turns right-handed about that way.
        bearing, tilt = settings["axis_bearing"], settings["axis_tilt"]
        bearings = ((bearing, 90 - tilt), (bearing + 90, 0), (bearing, -tilt))
    else:
        bearings = ((0, 0), (90, 0), (0, 90))
    axes = [list(vector(*direction)) for direction in bearings]
    if fit:
        for key, i, j in (("heading", 0, 1), ("tilt_north", 2, 0), ("tilt_east", 2, 1)):
            cosine, sine = cos(radians(fit[key])), sin(radians(fit[key]))
            for axis in axes:
                axis[i], axis[j] = (
                    axis[i] * cosine - axis[j] * sine,
                    axis[i] * sine + axis[j] * cosine,
                )
    return axes
