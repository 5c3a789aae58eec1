"""Chooses a motor axis's next move: towards a target, or to an end to fix its position."""

from .. import const
from ._axis_estimate import NEAR_END
from ._direction import DIRECTIONS, opposite, towards

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ._axis_estimate import AxisEstimate
    from ._end_switches import EndSwitches
    from .feedback import Timed

# What a move is for
TO_TARGET = "to a target"
TO_END = "to a target at an end"  # It runs on until it meets that end, which fixes the position.
HOMING = "homing"
BACKING_OFF = "backing off"

_WHOLE_STROKE = const(1.15)  # strokes that are sure to reach an end, from anywhere
_AT_END = const(0.002)  # A target within this share of the stroke from an end is that end.


class Move:
    """One run that is to be made. Distances are shares of the stroke: it is expected to travel
    `expected`, and is switched off after `distance`. `goal` is None unless it has a target."""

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

    def seeks_end(self) -> bool:
        return self.purpose in (TO_END, HOMING)


class _Homing:
    """A search for the end in `direction`, which may take several runs.

    A stall short of that end may be the end stop or a jam. Backing off tells them apart, because
    a jammed axis cannot move in either direction.
    """

    def __init__(self, direction: int) -> None:
        self.direction = direction
        self.next_purpose = HOMING
        self.travel_left = _WHOLE_STROKE
        self.stalled_at: float | None = None


class AxisPlanner:
    """Plans from `estimate`, for an axis with the site file's `settings`.

    `ends` are those at which an end stop or a switch stops the motor. `homes` are the ones that
    it runs to, to fix its position; an axis with a potentiometer needs none.
    """

    def __init__(
        self, settings: dict, estimate: "AxisEstimate", feedback: "Timed", switches: "EndSwitches"
    ) -> None:
        self._estimate, self._feedback, self._switches = estimate, feedback, switches
        self.ends = [end for end in DIRECTIONS if settings["end_stops"] or switches.fitted(end)]
        limits = settings.get("limits", settings["angle"])
        within_limits = [end for end in self.ends if settings["angle"][end] in limits]
        self.homes = [] if feedback.absolute else within_limits or self.ends
        self._homing: _Homing | None = None
        self._coast = 0.0  # the average travel after switching off
        # The target that it last reached, and how far from it the axis may then rest.
        self._reached: float | None = None
        self._reached_within = 0.0

    def senses_end(self, end: int) -> bool:
        """Whether the board can tell that the motor has met that end."""
        return self._switches.fitted(end) or self._feedback.senses

    def move_to(self, goal: float, position: float, least: float) -> Move | None:
        """The move from `position` to `goal`, or None if it would be no more than `least`."""
        self._homing, uncertainty = None, self._estimate.uncertainty
        if not self.ends:
            # Nothing would stop the motor, so it keeps clear of both ends by its uncertainty.
            margin = min(uncertainty, 0.5)
            goal = max(margin, min(1 - margin, goal))
        gap, direction = abs(goal - position), towards(goal, position)
        if goal == self._reached:
            least = max(3 * least, self._reached_within)  # It must not hunt about its target.
        if gap <= least or self._switches.active(direction):
            return None
        end_position = float(direction)
        if direction in self.homes and abs(goal - end_position) < _AT_END:
            beyond = gap + uncertainty + NEAR_END
            distance = _WHOLE_STROKE if self.senses_end(direction) else beyond
            return Move(TO_END, direction, beyond, distance, goal)
        return Move(TO_TARGET, direction, gap, max(gap / 2, gap - self._coast), goal)

    def home_end(self, near: float) -> int:
        """The end that is being sought, or else the home that is closest to `near`."""
        if self._homing:
            return self._homing.direction
        return min(self.homes, key=lambda end: abs(end - near))

    def move_home(self, near: float) -> Move:
        """The next move of the search for `home_end`."""
        homing = self._homing = self._homing or _Homing(self.home_end(near))
        end, position = homing.direction, self._estimate.position
        if homing.next_purpose == BACKING_OFF:
            return Move(BACKING_OFF, opposite(end), NEAR_END, NEAR_END)
        expected = homing.travel_left
        if position is not None and self.senses_end(end):
            expected = abs(end - position) + NEAR_END
        return Move(HOMING, end, expected, homing.travel_left)

    def stalled_here_before(self) -> bool:
        """Whether homing has backed off from a stall, and has now stalled at the same place."""
        homing, position = self._homing, self._estimate.position
        if not homing or homing.stalled_at is None or position is None:
            return False
        return homing.next_purpose == HOMING and abs(position - homing.stalled_at) < NEAR_END / 2

    # What came of a move

    def note_travel(self, move: Move, moved: float) -> None:
        if self._homing and move.purpose == HOMING:
            self._homing.travel_left = max(0.001, self._homing.travel_left - moved)

    def note_stall(self, move: Move) -> None:
        homing = self._homing
        if homing and move.purpose == HOMING and self._estimate.position is not None:
            homing.stalled_at, homing.next_purpose = self._estimate.position, BACKING_OFF

    def note_backed_off(self) -> None:
        if self._homing:
            self._homing.next_purpose = HOMING

    def note_target_reached(self, move: Move, coasted: float) -> None:
        self._reached, self._reached_within = move.goal, 0.0
        self._coast = (self._coast + max(0, coasted)) / 2

    def note_end_reached(self, move: Move) -> None:
        # An end stop may come a little before a potentiometer's last reading.
        self._reached = move.goal
        self._reached_within = NEAR_END if self._feedback.absolute else 0.0

    def start_afresh(self) -> None:
        """Forgets the last target and any search, once the position has been fixed or lost."""
        self._homing = self._reached = None
