"""Geometry of a mount: from a direction in the sky to the angles of its two axes.

Every mount is an alt-az mount with its base turned. A pose is (turn, lean): the turn about the
first axis, and the lean towards that axis, which past 90 is over backwards.
"""

from math import atan2, cos, degrees, radians, sin, sqrt

from ..sky import separation


def vector(azimuth: float, elevation: float) -> tuple[float, float, float]:
    """North, east and up."""
    level = cos(radians(elevation))
    return level * cos(radians(azimuth)), level * sin(radians(azimuth)), sin(radians(elevation))


def angles(north: float, east: float, up: float) -> tuple[float, float]:
    return degrees(atan2(east, north)), degrees(atan2(up, sqrt(north * north + east * east)))


def clamp(angle: float, limits: tuple[float, float], near: float) -> float:
    """The same angle within `limits`, closest to `near`; failing that, the closer limit."""
    low, high = limits
    angle += 360 * round((near - angle) / 360)
    for option in (angle, angle - 360, angle + 360):
        if low <= option <= high:
            return option
    return low if (low - angle) % 360 < (angle - high) % 360 else high


def best_lean(turn: float, aim: tuple[float, float]) -> float:
    """The lean that comes closest to `aim` without turning."""
    lean = radians(aim[1])
    return degrees(atan2(sin(lean), cos(lean) * cos(radians(turn - aim[0]))))


def travel(pose: tuple[float, float], other: tuple[float, float]) -> float:
    return abs(pose[0] - other[0]) + abs(pose[1] - other[1])


class Mount:
    """`frame` holds the directions of (0, 0), (90, 0) and (0, 90); None is a level alt-az."""

    def __init__(self, frame: list | None, limits: list[tuple[float, float]]) -> None:
        self.frame, self.limits = frame, limits

    def aim(self, azimuth: float, elevation: float) -> tuple[float, float]:
        """A direction in the mount's own terms."""
        if not self.frame:
            return azimuth, elevation
        north, east, up = vector(azimuth, elevation)
        return angles(*[north * x + east * y + up * z for x, y, z in self.frame])

    def options(
        self, aim: tuple[float, float], near: tuple[float, float]
    ) -> list[tuple[float, tuple[float, float]]]:
        """Errors and poses within the limits. The nearest reachable direction is among them."""
        turns = self.limits[0]
        found = []
        for turn in (aim[0], aim[0] + 180, near[0]):
            turn = clamp(turn, turns, near[0])
            found.append(self._option(turn, aim, near))
        return found + [self._option(turn, aim, near) for turn in turns]

    def _option(
        self, turn: float, aim: tuple[float, float], near: tuple[float, float]
    ) -> tuple[float, tuple[float, float]]:
        lean = clamp(best_lean(turn, aim), self.limits[1], near[1])
        return separation(turn, lean, aim[0], aim[1]), (turn, lean)

    def pose(
        self, aim: tuple[float, float], near: tuple[float, float], slack: float = 0.0
    ) -> tuple[float, float]:
        """The pose for `aim` that is least far from `near`.

        Up to `slack` degrees of error are accepted to spare a long move. That is what carries
        the mount through the zenith without a spin, and keeps it from flipping to and fro.
        """
        options = self.options(aim, near)
        least = min(options)[0] + 0.001
        exact = min((travel(pose, near), pose) for error, pose in options if error <= least)
        if exact[0] > 5 + 5 * slack:
            lazy = min(
                (travel(pose, near), pose) for error, pose in options if error <= least + slack
            )
            if lazy[0] < 0.8 * exact[0]:
                return lazy[1]
        return exact[1]
