"""Keeps a motor axis's position estimate true to its sensors, and finds its faults."""

from .. import const
from . import _faults as faults
from . import _states as states
from ._axis_estimate import NEAR_END
from ._axis_planner import BACKING_OFF
from ._direction import REVERSE, opposite

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ._axis_estimate import AxisEstimate
    from ._axis_planner import AxisPlanner, Move
    from ._axis_run import AxisRun
    from ._end_switches import EndSwitches
    from .feedback import Timed

# What a run came to
AT_TARGET = "at its target"
AT_END = "at an end"
UNFINISHED = "unfinished"  # It was stopped, or was one step of a longer job.
FAILED = "failed"
FAILED_FOR_GOOD = "failed for good"  # Another try would do harm.

_MOST_UNMEASURED_DEG = const(3)  # More than this is worth a fault.
_SLIP_OF_A_START = const(0.025)  # Each start adds as much error as this share of the stroke does.
_CREEP_STEPS = const(3)  # Wind may rock the sensor by this many of its steps.
_CREEP_SHARE = const(0.3)  # of the motor's speed, above which it must have power


class AxisMonitor:
    """Draws the conclusions from each run, and from the sensors at rest, for `estimate` and
    `planner`. `span_deg` is the angle from end to end."""

    def __init__(
        self,
        estimate: "AxisEstimate",
        planner: "AxisPlanner",
        feedback: "Timed",
        switches: "EndSwitches",
        span_deg: float,
    ) -> None:
        self._estimate, self._planner = estimate, planner
        self._feedback, self._switches, self._span_deg = feedback, switches, span_deg
        self._failure: str | None = None  # stands until a run succeeds
        self._last_direction = REVERSE
        feedback.begin(self._last_direction)

    def fault(self) -> str | None:
        """What is wrong with the axis now, in words for a person."""
        estimate, can_home = self._estimate, bool(self._planner.homes)
        if estimate.position is None and self._feedback.absolute:
            return faults.POTENTIOMETER_BROKEN
        if estimate.position is None and not can_home:
            return faults.POSITION_UNKNOWN
        if self._failure:
            return self._failure
        if estimate.uncertainty > NEAR_END and not can_home:
            return faults.POSITION_UNSURE
        if estimate.unmeasured_travel * self._span_deg > _MOST_UNMEASURED_DEG:
            return faults.OUT_OF_PLACE
        return None

    def fix_position(self, position: float) -> None:
        self._estimate.fix(position)
        self._planner.start_afresh()

    def clear_failure(self) -> None:
        self._failure = None

    def read_sensors(self) -> None:
        """Lets a potentiometer or an end switch correct the remembered position."""
        known = self._estimate.position
        if not self._feedback.absolute:
            end = self._switches.active_end()
            if end is not None and (known is None or abs(known - end) > NEAR_END):
                self.fix_position(end)
            return
        seen = self._feedback.position()
        if seen is None:
            self._failure = None  # The broken wire explains it, and is the fault that shows.
        elif known is not None and abs(seen - known) <= self._feedback.step:
            seen = known  # The difference is only the ADC's noise.
        self._estimate.fix(seen)

    def check_at_rest(self, elapsed_ms: int) -> bool:
        """Whether the axis has stood still since the last check or run, as it should."""
        feedback, estimate = self._feedback, self._estimate
        before, crept = estimate.position, feedback.moved(0)
        self.read_sensors()
        feedback.begin(self._last_direction)
        if feedback.absolute and None in (before, estimate.position):
            return True  # A wire that breaks or is mended makes the reading jump.
        full_speed = elapsed_ms / max(feedback.travel_ms)
        if abs(crept) <= max(_CREEP_STEPS * feedback.step, _CREEP_SHARE * full_speed):
            return True
        self._failure = faults.MOVES_WHILE_OFF
        if feedback.counts and before is not None:
            # Pulses have no sign, but a welded contact keeps the motor going as it last went.
            estimate.position = before
            estimate.advance(self._last_direction, crept, 2 * crept)
        return False

    def conclude(self, move: "Move", run: "AxisRun") -> str:
        """Takes in a run that is over, and returns what it came to."""
        slip = self._feedback.slip if self._planner.homes else 0.0  # Only homing resets it.
        self._estimate.advance(run.direction, run.moved, slip * (run.moved + _SLIP_OF_A_START))
        self._planner.note_travel(move, run.moved)
        self.read_sensors()
        if run.ended_by == states.END_SWITCH_REACHED or self._met_end_stop(move, run):
            result = self._reached_end(move, run)
        elif run.ended_by == states.TARGET_REACHED:
            result = self._ran_its_distance(move, run)
        elif run.ended_by == states.FAULT:
            result = self._failed(move, run)
        else:
            result = UNFINISHED
            if not run.moved:
                self._add_unmeasured_travel(run)
        self.read_sensors()
        self._last_direction = run.direction
        self._feedback.begin(run.direction)
        return result

    def _met_end_stop(self, move: "Move", run: "AxisRun") -> bool:
        """Whether a stall was the actuator's own end stop, which the board cannot see."""
        estimate, end = self._estimate, run.direction
        has_end_stop = end in self._planner.ends and not self._switches.fitted(end)
        if run.fault != faults.STALLED or not has_end_stop:
            return False
        if estimate.position is None:
            return move.seeks_end()
        error_if_jammed = abs(end - estimate.position) + estimate.unmeasured_travel
        matters = error_if_jammed * self._span_deg > _MOST_UNMEASURED_DEG
        if self._feedback.counts and not run.moved and matters:
            return False  # Without a single pulse, it may as well be a jam or a dead sensor.
        return estimate.could_be_at(end) or self._planner.stalled_here_before()

    def _reached_end(self, move: "Move", run: "AxisRun") -> str:
        estimate = self._estimate
        never_moved = run.fault == faults.STALLED and not run.moved
        estimate.provisional = never_moved and estimate.position is None
        if not estimate.provisional:
            self._failure = None
        if not self._feedback.absolute:
            self.fix_position(run.direction)
        self._planner.note_end_reached(move)
        return AT_END

    def _ran_its_distance(self, move: "Move", run: "AxisRun") -> str:
        if move.purpose == BACKING_OFF:
            self._planner.note_backed_off()
            return UNFINISHED
        if not move.seeks_end():
            self._planner.note_target_reached(move, run.coasted)
            self._failure, self._estimate.provisional = None, False
            return AT_TARGET
        if not self._planner.senses_end(run.direction):
            return self._reached_end(move, run)  # It has run for long enough to be there.
        self._failure, self._estimate.position = faults.AXIS_END_NOT_FOUND, None
        self._planner.start_afresh()
        return FAILED

    def _failed(self, move: "Move", run: "AxisRun") -> str:
        self._failure = run.fault
        if run.fault == faults.STALLED:
            self._planner.note_stall(move)
        if self._estimate.provisional and not run.moved:
            self._estimate.position = None  # What it took for an end was this jam.
        self._add_unmeasured_travel(run)
        # With crossed leads, another try would drive it past the switch that it has run into.
        at_wrong_end = self._switches.active(opposite(run.direction))
        return FAILED_FOR_GOOD if run.fault == faults.WRONG_WAY and at_wrong_end else FAILED

    def _add_unmeasured_travel(self, run: "AxisRun") -> None:
        """If it was the pulses that failed, the motor ran on uncounted."""
        feedback, estimate = self._feedback, self._estimate
        if feedback.counts:
            unseen = max(0.0, run.ran_ms / feedback.travel_ms[run.direction] - run.moved)
            estimate.unmeasured_travel += unseen
            if self._planner.homes:
                estimate.uncertainty += unseen
