"""Shade that has a highest sun, a condition or tilted slats, or that follows the sun in steps."""

from math import asin, atan2, cos, degrees, radians, sin, tan

from .. import const
from ..setpoint import Setpoint, as_setpoint
from .shade import Shade

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..task import Context

_MOST_RUNS = const(20)  # a day; of the documented thirty, the rest are for opening and closing
_SHORTEST_STEP_S = const(1200)
_NOTCH = const(5)  # per cent


def with_tilt(position: int, tilt: int | None) -> int:
    """A position and a tilt as one number: see `Setpoint.number`."""
    return Setpoint(position, tilt).number()


def position_and_tilt(value: int) -> tuple[int, int | None]:
    """The inverse of `with_tilt`."""
    setpoint = as_setpoint(value)
    position_alone = type(setpoint)(setpoint.position).number()
    return position_alone, None if setpoint.tilt is None else int(setpoint.tilt)


def profile_angle(azimuth: float, elevation: float, facing: float) -> float:
    """The sun's elevation in degrees as seen along a wall that looks towards `facing`. It is 90
    once the sun is behind the wall."""
    across = cos(radians(elevation)) * cos(radians(azimuth - facing))
    return min(90.0, degrees(atan2(sin(radians(max(0.0, elevation))), across)))


def blind_per_cent(profile: float, height_m: float, depth_m: float) -> float:
    """How far a blind may stand open, for the sun to reach no deeper than `depth_m`."""
    return min(100.0, 100 * depth_m * tan(radians(min(profile, 89.9))) / height_m)


def slat_angle(profile: float, ratio: float) -> float:
    """The least turn from level at which slats block the sun. `ratio` is spacing over width."""
    reach = ratio * cos(radians(profile))
    return 90.0 if reach >= 1 else max(0.0, degrees(asin(reach)) - profile)


class Following(Shade):
    """A `Shade` with all the `keys` of a shutter's `shade` table."""

    def __init__(self, keys: dict) -> None:
        super().__init__(keys["azimuth"], keys["min_elevation"], 0)
        self._keys = keys
        if "when" in keys:
            self.condition = keys["when"], True

    def spans(self, context: "Context", day: int) -> list[tuple[int, int, int]]:
        self._sun = sun = context.sun
        assert sun
        spans = super().spans(context, day)
        if "max_elevation" in self._keys:
            noon = context.zone.to_utc(day * 86400 + 43200)
            above, below = sun.daylight(noon, self._keys["max_elevation"])
            parts = [
                ((start, min(end, above)), (max(start, below), end)) for start, end, _ in spans
            ]
            spans = [(start, end, 0) for pair in parts for start, end in pair if start < end]
        keys = self._keys
        if "follow" not in (keys["position"], keys.get("tilt")):
            return spans
        # Equal steps through the day. With a tilt to restore, a change of position is two runs.
        steps = _MOST_RUNS // (2 if keys["position"] == "follow" and "tilt" in keys else 1)
        whole_s = sum(end - start for start, end, _ in spans)
        step_s = max(_SHORTEST_STEP_S, whole_s // max(1, steps - len(spans)) + 1)
        # A board's `range` cannot count in Unix times, which are too large for it.
        return [
            (start + into_s, min(end, start + into_s + step_s), 0)
            for start, end, _ in spans
            for into_s in range(0, end - start, step_s)
        ]

    def setpoint(self, start: int, end: int) -> Setpoint:
        """What keeps the sun out through the whole of a step."""
        keys = self._keys
        position, tilt = keys["position"], keys.get("tilt")
        if "follow" in (position, tilt):
            assert self._sun
            times = (start, (start + end) // 2, end)
            profiles = [
                profile_angle(*(self._sun.position(at) + (keys["facing"],))) for at in times
            ]
            if position == "follow":
                most = blind_per_cent(min(profiles), keys["height_m"], keys["depth_m"])
                position = int(most) // _NOTCH * _NOTCH
            if tilt == "follow":
                turn = max(slat_angle(profile, keys["slat_ratio"]) for profile in profiles)
                tilt = int(100 - turn / 0.9) // _NOTCH * _NOTCH
        return Setpoint(position, tilt if position < 100 else None)
