"""Chooses what a motor axis steers by: its position, an end, or the running time alone.

A motor whose sensor shows no motion is either jammed or has a dead sensor, and the board cannot
tell which. A long run would burn the first, and is the only way to stow the second. So in a stow,
a stall that is new gets only short tries. One that began before the stow gets a run by time too.
"""

from .. import const
from . import _faults as faults
from ._axis_estimate import NEAR_END
from ._axis_move import PROBING, ROUTINE, WEATHER_STOW, Move
from ._direction import towards

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ._axis_estimate import AxisEstimate
    from ._axis_monitor import AxisMonitor
    from ._axis_planner import AxisPlanner
    from ._axis_retries import AxisRetries
    from .feedback import Timed

_LONGEST_PAUSE_MS = const(590000)  # The tracker asks every 5 s, so this keeps within ten minutes.
# With a dead sensor each try really moves the panel, and the wind adds those moves up. So after
# this many, which take four hours, they are made less often.
_MOST_FREQUENT_TRIES = const(27)
_LONGEST_PAUSE_IF_DEAD_MS = const(3600000)


class AxisPilot:
    """Has `planner` plan each move from whichever position can be believed.

    A method that returns no move sets `obstacle` to the reason for a person, or to None if the
    axis has arrived.
    """

    def __init__(
        self,
        estimate: "AxisEstimate",
        planner: "AxisPlanner",
        monitor: "AxisMonitor",
        retries: "AxisRetries",
        feedback: "Timed",
    ) -> None:
        self._estimate, self._planner, self._monitor = estimate, planner, monitor
        self._retries, self._feedback = retries, feedback
        self.obstacle: str | None = None

    def switch_test(self) -> Move | None:
        """The test of a doubtful end switch, which comes before any other move."""
        switches, urgency = self._monitor.switches, self._planner.urgency
        test = switches.next_test(urgency)
        self.obstacle = "an end switch is in doubt" if switches.bars(urgency) else None
        if test and self._feedback.absolute and self._estimate.position is None:
            test.by_time = True
            return None if urgency == ROUTINE else test
        return test

    def move_to(self, goal: float, least: float) -> Move | None:
        """The next move to `goal`. One of no more than `least` is not made."""
        if self._planner.urgency == ROUTINE:
            return self._by_position(goal, least)
        estimate, feedback, by_time = self._estimate, self._feedback, self._estimate.by_time
        stalled = self._monitor.failure == faults.STALLED
        # The stall must be fresh, or a jam that had come free would be run without its sensor.
        sensor_dead = stalled and self._retries.just_failed() and estimate.stalled_before
        if by_time is None:
            self._monitor.lose_position_if_far_out()
            if estimate.position is None and (sensor_dead or feedback.absolute):
                return self._seek_end(goal, True)
        elif estimate.position is None and not feedback.counts:
            return self._planner.move_to(goal, by_time, least, True)
        elif stalled or feedback.counts:
            move = self._planner.move_to(goal, by_time, NEAR_END, True) if sensor_dead else None
            return move or self._probe(goal, by_time)
        return self._by_position(goal, least)

    def _by_position(self, goal: float, least: float) -> Move | None:
        position = self._estimate.position
        if position is None:
            return self._seek_end(goal, False)
        return self._planner.move_to(goal, position, least, False)

    def _seek_end(self, goal: float, by_time: bool) -> Move | None:
        start = self._monitor.last_known
        end = self._planner.home_end(goal if start is None else start, goal)
        if end is None or (self._feedback.absolute and not by_time):
            self.obstacle = "its position is not known"
            return None
        return self._planner.move_home(end, by_time)

    def _probe(self, goal: float, by_time: float) -> Move | None:
        """A short try. It heads for `goal` from `by_time`, so that an axis with a dead sensor
        creeps there and then stays about it. A jammed one shows that it is free either way."""
        position = self._estimate.position
        if position is not None and max(abs(goal - position), abs(goal - by_time)) <= NEAR_END:
            return None
        return Move(PROBING, towards(goal, by_time), NEAR_END, NEAR_END)

    def longest_pause_ms(self, move: Move, failures: int) -> int | None:
        """The longest that `move` waits after so many `failures`, or None if it may give up."""
        if self._monitor.failure == faults.WRONG_WAY:
            return None  # With crossed leads, each try takes the panel further from its goal.
        if move.by_time:
            return 0
        if self._planner.urgency != WEATHER_STOW:
            return None
        seldom = failures > _MOST_FREQUENT_TRIES and self._estimate.stalled_before
        return _LONGEST_PAUSE_IF_DEAD_MS if seldom else _LONGEST_PAUSE_MS
