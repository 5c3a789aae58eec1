"""A linear actuator across a hinge: from the panel's angle to the stroke, and back.

With arms a and b, the actuator's length L obeys L² = a² + b² - 2ab cos φ. In the panel's angle
that is a constant plus one sine wave, which three readings fix with no arm measured.
"""

from math import acos, atan2, cos, degrees, radians, sin, sqrt


def _determinant(rows: list[list[float]]) -> float:
    (a, b, c), (d, e, f), (g, h, i) = rows
    return a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)


def _fit(terms: list[list[float]], values: list[float]) -> list[float]:
    """Least squares for three unknowns, by Cramer's rule."""
    normal = [[sum(row[i] * row[j] for row in terms) for j in range(3)] for i in range(3)]
    pull = [sum(row[i] * value for row, value in zip(terms, values)) for i in range(3)]
    whole = _determinant(normal)
    return [_determinant(normal[:i] + [pull] + normal[i + 1 :]) / whole for i in range(3)]


class Linkage:
    """The hinge that fits `readings`, which are pairs of an angle in degrees and a pin-to-pin
    length. `ends` are the angles at the two ends of the stroke."""

    def __init__(self, readings: list, ends: list) -> None:
        middle = sum(angle for angle, _ in readings) / len(readings)
        unit = sum(length for _, length in readings) / len(readings)
        # Angles are taken from their mean, and lengths as shares of theirs, to fit in 32 bits.
        turns = [radians(angle - middle) for angle, _ in readings]
        level, slope, bend = _fit(
            [[1.0, sin(turn), 2 * sin(turn / 2) ** 2] for turn in turns],
            [(length / unit) ** 2 - 1 for _, length in readings],
        )
        self._unit = unit
        self.mean, self.swing = 1 + level + bend, sqrt(slope * slope + bend * bend)
        self._folded = middle - degrees(atan2(slope, bend))  # where φ would be 0
        self._side = 1 if self.hinge(middle) > 0 else -1
        self._first, self._last = (self.length(angle) for angle in ends)

    def hinge(self, angle: float) -> float:
        """The angle φ between the arms. It is negative if the actuator shortens as `angle`
        grows."""
        return angle - self._folded

    def length(self, angle: float) -> float:
        """The actuator's length at `angle`, in the unit of the readings."""
        return self._unit * sqrt(max(0, self.mean - self.swing * cos(radians(self.hinge(angle)))))

    def stroke(self, angle: float) -> float:
        """The position at `angle`, from 0 at the first end to 1 at the second."""
        return (self.length(angle) - self._first) / (self._last - self._first)

    def angle(self, stroke: float) -> float:
        """The inverse of `stroke`."""
        length = (self._first + stroke * (self._last - self._first)) / self._unit
        cosine = max(-1.0, min(1.0, (self.mean - length * length) / self.swing))
        return self._folded + self._side * degrees(acos(cosine))
