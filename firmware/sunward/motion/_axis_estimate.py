"""Where a motor axis is believed to be, and how sure that is."""

from ._direction import FORWARD

NEAR_END = 0.03  # of the stroke; an axis that is this close to an end counts as there


def along(position: float, direction: int, distance: float) -> float:
    """Where a move ends. It cannot leave the stroke."""
    return max(0.0, min(1.0, position + (distance if direction == FORWARD else -distance)))


class AxisEstimate:
    """An axis's position estimate. All figures are shares of the whole stroke.

    `position` runs from 0 at the first angle to 1 at the second, and is None when it is not
    known. It may be wrong by `uncertainty`. `unmeasured_travel` is how far the motor may have
    run unseen, in power cuts and stalls, since the position was last fixed.
    """

    def __init__(
        self, position: float | None, uncertainty: float, unmeasured_travel: float
    ) -> None:
        self.position = position
        self.uncertainty, self.unmeasured_travel = uncertainty, unmeasured_travel
        # True while the position rests on a stall with no motion at all, which may be a jam.
        self.provisional = False

    def fix(self, position: float | None) -> None:
        """Takes the position from an end, a sensor or a person."""
        self.position, self.uncertainty, self.unmeasured_travel = position, 0.0, 0.0

    def advance(self, direction: int, distance: float, error: float) -> None:
        """Adds a move whose measured `distance` may be wrong by `error`."""
        if self.position is not None:
            self.position = along(self.position, direction, distance)
            self.uncertainty += error

    def could_be_at(self, end: int) -> bool:
        return self.position is None or abs(end - self.position) <= self.uncertainty + NEAR_END
