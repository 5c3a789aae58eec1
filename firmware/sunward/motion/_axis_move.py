"""One run of a motor axis, as it is planned."""

# What a move is for
TO_TARGET = "to a target"
TO_END = "to a target at an end"  # It runs on until it meets that end, which fixes the position.
HOMING = "homing"
BACKING_OFF = "backing off"  # from a stall, to tell an end stop from a jam
PROBING = "probing"  # a short run, to see whether the sensor follows the motor again
LEAVING_SWITCH = "leaving a switch"  # the first half of a switch's test
RETURNING_TO_SWITCH = "returning to a switch"  # the second half
TESTING_LEADS = "testing the leads"  # a short run back, which frees the switch if they are crossed
UNDOING_TEST = "undoing a test"  # back to where it was, after a switch has failed its test again

# How much a move matters
ROUTINE = 0
STOW = 1  # It is made in spite of a failed sensor or switch.
WEATHER_STOW = 2  # It may also exceed the duty limit, and is tried until it succeeds.


class Move:
    """Distances are shares of the stroke: it is expected to travel `expected`, and is switched off
    after `distance`. `goal` is None unless it has a target. An `open_loop` move goes by time, and
    ignores the axis's pulses or potentiometer."""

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
        self.open_loop = False
        self.way_back = 0.0  # what must be free to follow at once, within the duty limit

    def seeks_end(self) -> bool:
        return self.purpose in (TO_END, HOMING)
