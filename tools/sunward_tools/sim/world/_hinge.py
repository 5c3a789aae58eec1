"""The geometry of a simulated axis: from the actuator's stroke to the panel's angle."""

from math import acos, cos, degrees, radians, sqrt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


def geometry(axis: dict, arms: "list | None") -> "Callable[[float], float]":
    """A function from a fraction of the stroke to the axis's angle, in degrees.

    The actuator is the third side of a triangle. `arms` are the lengths of the other two, and the
    angle between them at the first end. With no arms and no linkage, the angle is linear.
    """
    first, last = axis["angle"]
    if not arms and "linkage" in axis:
        arms = _measure(sorted(axis["linkage"]), first)
    if not arms:
        return lambda share: first + share * (last - first)
    a, b, hinge = arms

    def length(angle: float) -> float:
        return sqrt(a * a + b * b - 2 * a * b * cos(radians(hinge + angle - first)))

    def angle(share: float) -> float:
        now = length(first) + share * (length(last) - length(first))
        opened = degrees(acos(max(-1, min(1, (a * a + b * b - now * now) / (2 * a * b)))))
        return first - hinge + (opened if hinge > 0 else -opened)

    return angle


def _measure(readings: list, first: float) -> list:
    """The arms, as `geometry` takes them, that fit three readings of angle and length.

    It uses bisection, which the firmware does not, so that a mistake there cannot cancel out.
    """
    angles, lengths = zip(readings[0], readings[len(readings) // 2], readings[-1])
    squares = [length * length for length in lengths]
    wanted = (squares[1] - squares[0]) / (squares[2] - squares[0])
    low, high = (0.0, 180.0 - angles[2] + angles[0])
    if squares[2] < squares[0]:
        low, high = low - 180, high - 180
    for _ in range(30):
        hinge = (low + high) / 2
        cosines = [cos(radians(hinge + angle - angles[0])) for angle in angles]
        if (cosines[1] - cosines[0]) / (cosines[2] - cosines[0]) < wanted:
            low = hinge
        else:
            high = hinge
    product = (squares[2] - squares[0]) / (cosines[0] - cosines[2])  # 2ab
    total = squares[0] + product * cosines[0]  # a² + b²
    long, short = sqrt(total + product), sqrt(max(0, total - product))
    return [(long + short) / 2, (long - short) / 2, hinge + first - angles[0]]
