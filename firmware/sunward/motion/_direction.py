"""The two directions of a motor.

Each also names the end that it runs towards, and is that end's position on a stroke from 0 to 1.
Pairs of anything, such as end switches, are indexed by them.
"""

REVERSE = 0  # towards an axis's first angle; down, for a shutter
FORWARD = 1  # towards its second angle; up
DIRECTIONS = (REVERSE, FORWARD)


def opposite(direction: int) -> int:
    """The other direction, or the other end."""
    return REVERSE if direction == FORWARD else FORWARD


def towards(goal: float, start: float) -> int:
    """The direction that leads from `start` to `goal`."""
    return FORWARD if goal > start else REVERSE
