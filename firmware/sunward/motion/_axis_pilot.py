"""Chooses what a motor axis steers by: its position, an end, or the running time alone.

A motor whose sensor shows no motion is either jammed or has a dead sensor, and the board cannot
tell which. A long run would burn the first, and is the only way to stow the second. So in a stow,
a stall that is new gets only short tries. If pulses were silent before the stow, it also
makes a run by time.
"""

from .. import const
from . import _faults as faults
from ._axis_estimate import NEAR_END
from ._axis_move import PROBING, ROUTINE, WEATHER_STOW, Move
from ._axis_planner import WHOLE_STROKE
from ._direction import towards

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ._axis_estimate import AxisEstimate
    from ._axis_monitor import AxisMonitor
    from ._axis_planner import AxisPlanner
    from ._axis_retries import AxisRetries
    from .feedback import Timed

_LONGEST_PAUSE_MS = const(590000)  # The tracker asks every 5 s, so this keeps within ten minutes.
# With a dead sensor each try really moves the panel, and further with the wind than against it. To
# limit that drift, tries are hourly after this many, which take four hours.
_TRIES_BEFORE_HOURLY = const(27)
_HOUR_MS = const(3600000)

# What a stow makes of the axis's feedback
_WORKING = "working"  # It steers by its position, or homes.
_SILENT = "silent"  # A run has shown no motion, so it makes short tries.
_SEEMS_DEAD = "seems dead"  # It was silent before the stow, and still is: by time, and short tries.
_BROKEN = "broken"  # There is no position, and no try could give one: by time.


class AxisPilot:
    """Has `planner` plan each move from whichever position can be believed.

    `obstacle` is why the last call returned no move, for a person. It is None if nothing stood in
    the way.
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

    def before_the_job(self) -> Move | None:
        """The test of a doubtful end switch, which comes before any other move."""
        monitor, urgency = self._monitor, self._planner.urgency
        self.obstacle = None
        if monitor.creeping:
            self.obstacle = "it is moving by itself"
            return None
        test = monitor.switch_monitor.next_test(urgency)
        if urgency == ROUTINE and monitor.switch_monitor.fault():
            self.obstacle = "an end switch is in doubt"
        if not test or self._feedback_state() == _WORKING:
            return test
        # Without its feedback a test would be cut short, so a stow makes it by time.
        test.open_loop = urgency != ROUTINE
        pot_broken = self._feedback.absolute and self._estimate.position is None
        return None if pot_broken and urgency == ROUTINE else test

    def move_to(self, goal: float, least: float) -> Move | None:
        """The next move to `goal`. One of no more than `least` is not made."""
        self.obstacle = None
        if self._planner.urgency == ROUTINE:
            return self._by_position(goal, least)
        self._monitor.lose_position_if_far_out(goal)
        state, timed = self._feedback_state(), self._estimate.timed_position
        if state == _WORKING:
            return self._by_position(goal, least)
        if timed is None:
            return self._seek_end(goal, state != _SILENT)
        if state == _BROKEN:
            return self._planner.move_to(goal, timed, least, True)
        move = self._planner.move_to(goal, timed, NEAR_END, True) if state == _SEEMS_DEAD else None
        return move or self._probe(goal, timed, least)

    def _feedback_state(self) -> str:
        estimate, feedback = self._estimate, self._feedback
        in_doubt = estimate.timed_position is not None
        # A timed axis is in doubt only after it has run to an end whose switch did not answer.
        if estimate.position is None and not feedback.counts and (in_doubt or feedback.absolute):
            return _BROKEN
        stalled = self._monitor.failure == faults.STALLED
        if stalled and (in_doubt or estimate.position is None):
            # The stall must be fresh, or a jam that had come free would be run without its sensor.
            still_silent = estimate.stalled_before and self._retries.just_failed()
            # A potentiometer that reads steadily, or a switch that stays pressed, points to a jam.
            may_be_dead = feedback.counts and not self._monitor.on_a_switch()
            return _SEEMS_DEAD if still_silent and may_be_dead else _SILENT
        # A reset forgets the stall, and pulses cannot show that they work until the motor runs.
        return _SILENT if in_doubt and feedback.counts else _WORKING

    def _by_position(self, goal: float, least: float) -> Move | None:
        position = self._estimate.position
        if position is None:
            return self._seek_end(goal, False)
        return self._planner.move_to(goal, position, least, False)

    def _seek_end(self, goal: float, open_loop: bool) -> Move | None:
        start = self._monitor.last_known
        end = self._planner.home_end(goal if start is None else start, goal)
        if end is None or (self._feedback.absolute and not open_loop):
            self.obstacle = "its position is not known"
            return None
        move = self._planner.move_home(end, open_loop)
        if open_loop and self._feedback.counts:
            # It may be jammed, so it keeps to the duty limit, and must not be left at that end.
            move.expected = move.distance = min(move.distance, WHOLE_STROKE)
            move.way_back = abs(goal - end)
        return move

    def _probe(self, goal: float, timed: float, least: float) -> Move | None:
        """A short try. It heads for `goal` from `timed`, so that an axis with a dead sensor
        creeps there and then stays about it. A jammed one shows that it is free either way."""
        position = self._estimate.position
        there = position is not None and abs(goal - position) <= 3 * least
        if there and abs(goal - timed) <= NEAR_END:
            return None
        return Move(PROBING, towards(goal, timed), NEAR_END, NEAR_END)

    def longest_pause_ms(self, move: Move, failures: int) -> int | None:
        """The longest that `move` waits after so many `failures`, or None if it may give up."""
        if move.open_loop:
            return 0
        if self._monitor.failure == faults.WRONG_WAY:
            return None  # With crossed leads, each try takes the panel further from its goal.
        if self._planner.urgency != WEATHER_STOW:
            return None
        seldom = failures > _TRIES_BEFORE_HOURLY and self._estimate.stalled_before
        return _HOUR_MS if seldom else _LONGEST_PAUSE_MS
