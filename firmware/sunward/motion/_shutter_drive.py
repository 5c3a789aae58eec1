"""Runs a shutter's motor to a setpoint, by time and by its end switches."""

from .. import const
from ..setpoint import Stop
from ..task import IDLE_MS
from . import _faults as faults
from . import _states as states
from ._controller import MotorController
from ._direction import DIRECTIONS, FORWARD, REVERSE, opposite
from ._end_switches import EndSwitches
from ._shutter_estimate import ShutterEstimate, Timing

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..drivers.pins import Switch
    from ..setpoint import Setpoint
    from ..task import Context
    from ._end_switches import Contact
    from ._shutter_estimate import ShutterMove

# A run to an end goes on for this much longer, in per cent of a whole run's time.
_OVERRUN = const(10)  # This takes up whatever the timing has got wrong.
_SWITCH_OVERRUN = const(25)  # A switch that has not come by then is a fault.
_SWITCH_REACH = const(5)  # A switch may stay pressed for this many per cent from its end.
_NEAR_GOAL = const(2)  # per cent
_RUNNING_POLL_MS = const(20)
_REST_POLL_MS = const(1000)
_CONFIRM_MS = const(50)
_PUT_BACK_MS = const(300000)  # Whoever moved it may still have a hand in it.
_RETRY_PAUSES_MS = (300000, 900000, 3600000)


class _RelayPair:
    """The down relay and the up relay, of which one at most is on."""

    def __init__(self, relays: "Sequence[Switch]") -> None:
        self._relays = relays

    def run(self, direction: int) -> None:
        self._relays[opposite(direction)].set(False)
        self._relays[direction].set(True)

    def stop(self) -> None:
        try:
            self._relays[REVERSE].set(False)
        finally:
            self._relays[FORWARD].set(False)


class _Run:
    """A `move` that is under way, and the `target` that it was planned for."""

    def __init__(
        self, move: "ShutterMove", target: "Setpoint | None", began_ms: int, length_ms: int
    ) -> None:
        self.move, self.target = move, target
        self.began_ms, self.ends_ms = began_ms, began_ms + length_ms
        self.began_on_switch = False


class ShutterDrive:
    """A shutter's motor, with its `estimate` as of the last stop. Pairs are for down and up.

    The stored position is erased before each run and written after it, so after a reset it is
    either right or absent.
    """

    def __init__(
        self,
        context: "Context",
        settings: dict,
        relays: "Sequence[Switch]",
        contacts: "Sequence[Contact | None]",
    ) -> None:
        self._clock, self._store, self._name = context.clock, context.store, settings["name"]
        self._timing, self._switches = Timing(settings), EndSwitches(contacts)
        self._controller = MotorController(
            context.clock, _RelayPair(relays), settings["dead_time_ms"], _RETRY_PAUSES_MS
        )
        position, tilt = (self._store.get(self._name + key) for key in (".position", ".tilt"))
        self.estimate = ShutterEstimate(self._timing, position, tilt).at(position)
        # It may have been moved while the power was off.
        self.estimate = self.estimate.at(self._corrected_by_switches(position))
        self.moved_while_off = position is not None and position != self.estimate.position
        self._position_is_from_flash = position is not None
        self.fault: str | None = None
        self.last_direction = REVERSE
        self._target: Setpoint | None = None
        self._last_goal: Setpoint | None = None  # the last target that had somewhere to go
        self._range = (0, 100)
        self._run: _Run | None = None
        self._put_back_ms = _PUT_BACK_MS

    def aim(self, target: "Setpoint | None", lowest: int, highest: int) -> None:
        """Sets where it should go, if anywhere, and the positions that limits allow on the way."""
        # A new goal gets fresh tries. An old one that a limit has only interrupted does not.
        if target and target != Stop() and target != self._last_goal:
            self._last_goal = target
            self._controller.reset_retries()
        self._target, self._range = target, (lowest, highest)

    def reset_retries(self) -> None:
        """Lets it run at once, for a command or a lock."""
        self._controller.reset_retries()
        if self.contradicted():
            self._put_back_ms = 0  # A command that follows a move by hand skips the wait.

    def move(self) -> "ShutterMove | None":
        """The run that is under way."""
        return self._run.move if self._run else None

    def next_move(self) -> "ShutterMove | None":
        """The run that it has yet to make from its last stop."""
        return self.estimate.next_move(self._target, *self._range) if self._target else None

    def about_to_run(self) -> bool:
        pausing = self._controller.state in (states.DEAD_TIME, states.SAVING)
        return pausing and self.next_move() is not None

    def estimate_now(self, step_ms: int = 1) -> ShutterEstimate:
        """The estimate with the present run in it, in whole steps of `step_ms`."""
        run = self._run
        ran_ms = (self._clock.ms - run.began_ms) // step_ms * step_ms if run else 0
        return self.estimate.after(run.move, ran_ms) if run and ran_ms else self.estimate

    # Running

    def step(self) -> int:
        """Starts or stops the motor as is due. Returns the milliseconds until the next step."""
        if self._run:
            return self._supervise(self._run)
        self._controller.check_timers()
        controller, move = self._controller, self.next_move()
        if not move or self._switches.both_active():
            controller.cancel()
        elif controller.state in (states.IDLE, states.SAVING):
            self._start(move)
            return 0
        self._save()
        wait_ms = _REST_POLL_MS if self._switches.any_fitted() else IDLE_MS
        return min(wait_ms, controller.pause_left_ms() or wait_ms) if move else wait_ms

    def _start(self, move: "ShutterMove") -> None:
        controller, switches, direction = self._controller, self._switches, move.direction
        if move.changes_position() and switches.active(direction):
            self.estimate = self.estimate.at(100 * direction)
            return
        if controller.state == states.IDLE:
            controller.handle(states.RUN_REQUESTED)
            self._store.put(self._name + ".position", None, True)
        if self._store.urgent:
            return
        time_per_cent = move.time_per_cent
        if move.seeks_end():
            time_per_cent += _SWITCH_OVERRUN if switches.fitted(direction) else _OVERRUN
        length_ms = round(time_per_cent * self._timing.ms_per_cent[direction])
        self._run = _Run(move, self._target, self._clock.ms, length_ms)
        self._run.began_on_switch = switches.active(opposite(direction))
        self.last_direction, self._position_is_from_flash = direction, False
        if self.fault == faults.MOVED_BY_HAND:
            self.fault = None
        controller.start(direction, not self._store.fault)

    def stop_if_due(self) -> None:
        """Ends a run whose time is up, or that has met its end switch."""
        run = self._run
        if run and run.move.changes_position() and self._switches.active(run.move.direction):
            self._finish(run, states.END_SWITCH_REACHED)
        elif run and self._clock.ms >= run.ends_ms:
            self._finish(run, states.TARGET_REACHED)

    def _supervise(self, run: _Run) -> int:
        if self._target != run.target or self._breaks_limit(run.move):
            self._finish(run, states.STOP_REQUESTED)
            return 0
        watched = self._switches.fitted(run.move.direction)
        return min(run.ends_ms - self._clock.ms, _RUNNING_POLL_MS if watched else _REST_POLL_MS)

    def _breaks_limit(self, move: "ShutterMove") -> bool:
        """Homing runs past its target, so a limit may forbid it and leave the target as it is."""
        position = move.goal.position
        return position is not None and not self._range[0] <= position <= self._range[1]

    def _finish(self, run: _Run, event: str) -> None:
        self._controller.handle(event)
        self._controller.handle(states.CAME_TO_REST)
        self._run, move = None, run.move
        estimate = self.estimate.after(move, self._clock.ms - run.began_ms)
        position = estimate.position
        if move.changes_position():
            completed = event == states.TARGET_REACHED
            arrived_at = self._arrival(move, position, completed)
            position = self._corrected_by_switches(arrived_at)
            self._update_fault(run, completed, position != arrived_at)
        self.estimate = estimate.at(position)
        self._save()

    def _arrival(self, move: "ShutterMove", timed: float | None, completed: bool) -> float | None:
        """Where a run has ended, which by its time alone is `timed`."""
        goal = move.goal.position
        if self._switches.active(move.direction):
            return 100 * move.direction
        if not completed or goal is None:
            return timed
        if move.seeks_end():
            return None if self._switches.fitted(move.direction) else goal
        # If the loop was late it has run on, and the next run brings it back.
        return goal if timed is not None and abs(timed - goal) <= _NEAR_GOAL else timed

    def _update_fault(self, run: _Run, completed: bool, contradicted: bool) -> None:
        """Sets or clears the fault, by what the end switches say of a run."""
        switches, ahead = self._switches, run.move.direction
        still_behind = switches.active(opposite(ahead))
        if switches.active(ahead):
            self.fault = None
        elif completed and run.move.seeks_end() and switches.fitted(ahead):
            self._fail(faults.SHUTTER_END_NOT_FOUND)
        elif completed and still_behind and contradicted:
            self._fail(faults.STUCK_ON_SWITCH)
        elif run.began_on_switch and not still_behind:
            self.fault = None  # It has been seen to move.

    def _fail(self, fault: str) -> None:
        self.fault = fault
        self._controller.count_failure()

    def halt(self) -> None:
        """Switches the motor off after an error, when its running time cannot be trusted."""
        if self._run:
            self._run, self.estimate = None, self.estimate.at(None)
        self._controller.halt()

    def _save(self) -> None:
        self._store.put(self._name + ".position", self.estimate.position)
        self._store.put(self._name + ".tilt", self.estimate.tilt)

    # At rest

    def _corrected_by_switches(self, position: float | None) -> float | None:
        """`position`, as far as the end switches bear it out."""
        switches = self._switches
        if switches.both_active():
            return None
        end = switches.active_end()
        if end is not None:
            near = position is not None and abs(position - 100 * end) <= _SWITCH_REACH
            return position if near else 100 * end
        off_its_switch = any(switches.fitted(end) and position == 100 * end for end in DIRECTIONS)
        return None if off_its_switch else position

    def check_stored_position(self) -> None:
        """Drops the position that it started with, if the flash may have missed a run."""
        if self._position_is_from_flash and self._store.may_be_stale:
            self._position_is_from_flash = False
            self.estimate = self.estimate.at(self._corrected_by_switches(None))

    def contradicted(self) -> bool:
        """Whether, at rest, the end switches say something that it has not yet taken in."""
        if self._run or not self._switches.any_fitted():
            return False
        knows_both = self.fault == faults.SHUTTER_BOTH_SWITCHES
        position = self.estimate.position
        return (
            self._corrected_by_switches(position) != position
            or self._switches.both_active() != knows_both
        )

    def sample_switches(self) -> int:
        """Returns 0 if their reading can be acted on, or else the milliseconds until a second
        sample can confirm it."""
        if self._run or not self._switches.any_fitted():
            return 0
        self._switches.sample()
        if not self.contradicted():
            self._put_back_ms = _PUT_BACK_MS
        return _CONFIRM_MS if self.unconfirmed() else 0

    def unconfirmed(self) -> bool:
        """Whether a change of the end switches is waiting for its second sample."""
        return not self._switches.steady() and self.contradicted()

    def take_position_from_switches(self) -> None:
        self.estimate = self.estimate.at(self._corrected_by_switches(self.estimate.position))

    def note_moved_by_hand(self) -> None:
        """Shows a fault if it is not where it should be, and waits before it puts it back."""
        self.fault = None
        if self._switches.both_active():
            self.fault = faults.SHUTTER_BOTH_SWITCHES
        elif self.estimate.position is None or self.next_move():
            self.fault = faults.MOVED_BY_HAND
        self._controller.reset_retries()
        self._controller.retry_after(self._put_back_ms)
