"""Random numbers that are the same in every run, and on both interpreters."""

from math import cos, log, pi, sqrt

_MODULUS = 2147483647


class Chance:
    """Park and Miller's minimal generator, from a `seed` above 0."""

    def __init__(self, seed: int) -> None:
        self._state = seed * 1103515245 % _MODULUS

    def _next(self) -> int:
        self._state = self._state * 48271 % _MODULUS
        return self._state

    def between(self, least: int, most: int) -> int:
        """A whole number from `least` to `most`."""
        return least + self._next() % (most - least + 1)

    def normal(self) -> float:
        """A normal deviate with a standard deviation of 1, by Box and Muller's method."""
        radius = sqrt(-2 * log(self._next() / _MODULUS))
        return radius * cos(2 * pi * self._next() / _MODULUS)
