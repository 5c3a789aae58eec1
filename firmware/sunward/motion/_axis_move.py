"""One run of a motor axis, as it is planned."""

# What a move is for
TO_TARGET = "to a target"
TO_END = "to a target at an end"  # It runs on until it meets that end, which fixes the position.
HOMING = "homing"
BACKING_OFF = "backing off"  # from a stall, to tell an end stop from a jam
PROBING = "probing"  # a short run, to see whether the sensor follows the motor again
LEAVING_SWITCH = "leaving a switch"  # the first half of a switch's test
RETURNING_TO_SWITCH = "returning to a switch"  # the second half

# How much a move matters
ROUTINE = 0
STOW = 1  # It is made in spite of a failed sensor or switch.
WEATHER_STOW = 2  # It may also exceed the duty limit, and is tried until it succeeds.


class Move:
    """Distances are shares of the stroke: it is expected to travel `expected`, and is switched off
    after `distance`. `goal` is None unless it has a target. A move `by_time` ignores the axis's
    pulses or potentiometer."""

    def __init__(
        self,
        purpose: str,
        direction: int,
        expected: float,
        distance: float,
        goal: float | None = None,
    ) -> None:
        self.purpose, self.direction, self.goal = purpose, direction, goal
        self.expected, self.distance = expected, distance
        self.by_time = False

    def seeks_end(self) -> bool:
        return self.purpose in (TO_END, HOMING)
