"""A tracker's axis that is turned by a reversible motor."""

from .. import const
from ..task import Task
from . import _states as states
from ._axis_estimate import along
from ._axis_monitor import AT_END, AT_TARGET, FAILED, FAILED_FOR_GOOD, AxisMonitor
from ._axis_planner import AxisPlanner
from ._axis_run import AxisRun
from ._controller import MotorController
from ._direction import FORWARD
from ._end_switches import EndSwitches

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..task import Context
    from ._axis_planner import Move
    from ._axis_record import AxisRecord
    from ._controller import PowerStage
    from ._end_switches import Contact
    from .feedback import Timed
    from .linkage import Linkage

# How far `move_to` or `home` has got
ARRIVED = "arrived"
UNDER_WAY = "under way"
BLOCKED = "blocked"

_DEAD_TIME_MS = const(1000)
_RETRY_PAUSES_MS = (60000, 60000)
_WATCH_MS = const(5000)
_SETTLE_MS = const(1000)  # A shorter look at the sensor could not tell creep from noise.
_LEAST_MOVE_DEG = const(0.15)
_DUTY_MARGIN_MS = const(100)  # The loop may be this late in ending a run.


class Linear:
    """The stroke of a slew drive, which is in proportion to its angle. `ends` are in degrees."""

    def __init__(self, ends: list[float]) -> None:
        self._first, self._span = ends[0], ends[1] - ends[0]

    def stroke(self, angle: float) -> float:
        return (angle - self._first) / self._span

    def angle(self, stroke: float) -> float:
        return self._first + stroke * self._span


class MotorAxis(Task):
    """Joins a planner, a state machine and a position estimate into one axis.

    The tracker's drive calls `move_to` or `home` until a run starts, and then `poll_run` until it
    is over. As a task of the loop, the axis only watches that the motor is at rest when it should
    be. `contacts` are the end switches at the first and the second angle.
    """

    kind = "motor"

    def __init__(
        self,
        context: "Context",
        name: str,
        settings: dict,
        record: "AxisRecord",
        geometry: "Linear | Linkage",
        power_stage: "PowerStage",
        feedback: "Timed",
        contacts: "Sequence[Contact | None]",
    ) -> None:
        self.name, self._context, self._record = name, context, record
        self.geometry, self._feedback, self._estimate = geometry, feedback, record.estimate
        angles = settings.get("limits", settings["angle"])
        self.limits = (min(angles), max(angles))
        self.span_deg = abs(settings["angle"][1] - settings["angle"][0])
        self._switches = switches = EndSwitches(contacts)
        self._planner = planner = AxisPlanner(settings, record.estimate, feedback, switches)
        self._monitor = AxisMonitor(record.estimate, planner, feedback, switches, self.span_deg)
        self._controller = MotorController(
            context.clock, power_stage, _DEAD_TIME_MS, _RETRY_PAUSES_MS
        )
        self.tracker: Task = self  # who is woken when the axis may have something new to do
        self.blocked_by: str | None = None  # why the last move was not made, for a person
        self.night: int | None = None  # the night's number, while it is the time for homing
        self._move: Move | None = None  # the one that is being saved or made
        self._run: AxisRun | None = None
        self._failed_day = 0
        self._watched_ms = context.clock.ms
        self._read_sensors()

    @property
    def angle(self) -> float | None:
        """Where it is believed to be now, in degrees."""
        position, run = self._estimate.position, self._run
        if position is not None and run:
            position = along(position, run.direction, run.moved)
        return None if position is None else self.geometry.angle(position)

    def turning(self) -> bool:
        """Whether it is running or coasting."""
        return self._run is not None

    def set_position(self, angle: float) -> None:
        """Takes a person's word for where it is."""
        self._monitor.fix_position(self.geometry.stroke(angle))
        self._monitor.clear_failure()
        self._record.save()
        self.fault, self.due_ms = self._monitor.fault(), 0

    def reset_retries(self) -> None:
        self._controller.reset_retries()

    def retries_exhausted(self) -> bool:
        self._check_timers()
        return self._controller.state == states.RETRIES_EXHAUSTED

    def needs_homing(self) -> bool:
        """Whether it has yet to find an end tonight, and may try to."""
        due = self.night is not None and self._record.homed_night != self.night
        return due and bool(self._planner.homes) and not self.retries_exhausted()

    # Starting a run

    def move_to(self, angle: float, least_deg: float, urgent: bool) -> str:
        """Takes the next step towards `angle`, and returns ARRIVED, UNDER_WAY or BLOCKED.

        A move of less than `least_deg` is not made. An `urgent` one may exceed the duty limit.
        """
        self._read_sensors()
        goal = self.geometry.stroke(max(self.limits[0], min(self.limits[1], angle)))
        position = self._estimate.position
        if position is not None:
            least = max(max(_LEAST_MOVE_DEG, least_deg) / self.span_deg, 2 * self._feedback.step)
            return self._attempt(self._planner.move_to(goal, position, least), urgent)
        if self._planner.homes:
            return self._attempt(self._planner.move_home(goal), urgent)
        self.blocked_by = "its position is not known"
        return BLOCKED

    def home(self) -> str:
        """Takes the next step of tonight's homing, and returns as `move_to` does."""
        self._read_sensors()
        position = self._estimate.position
        if position is not None and self._record.homed_night == self.night:
            return self._attempt(None, False)
        end = self._planner.home_end(position or 0)
        if self._switches.active_end() != end:
            return self._attempt(self._planner.move_home(position or 0), False)
        self._monitor.fix_position(end)
        self._record.homed_night = self.night
        self._record.save()
        return self._attempt(None, False)

    def wait_ms(self) -> int:
        """For a move that is UNDER_WAY: how long until the axis should be called again."""
        return max(1, self._controller.pause_left_ms())

    def cancel(self) -> None:
        """Calls off a run that flash announces and that has not started."""
        if self._controller.state == states.SAVING:
            self._controller.cancel()
            self._record.save()

    def _attempt(self, move: "Move | None", urgent: bool) -> str:
        self.blocked_by = None
        if not move:
            return ARRIVED
        self._check_timers()
        expected_ms, limit_ms = self._run_times_ms(move, urgent)
        self.blocked_by = self._obstacle(expected_ms, limit_ms)
        if self.blocked_by:
            return BLOCKED
        controller, store, announced = self._controller, self._context.store, self._move
        if announced and (announced.direction, announced.goal) != (move.direction, move.goal):
            controller.cancel()
        self._move = move
        if controller.state == states.IDLE:
            controller.handle(states.RUN_REQUESTED)
            self._announce(move, min(expected_ms, limit_ms))
        if controller.state == states.SAVING and not store.urgent:
            self._start(move, limit_ms)
        return UNDER_WAY

    def _run_times_ms(self, move: "Move", urgent: bool) -> tuple[int, int]:
        """How long a move should take, and how long the motor may stay on for it."""
        feedback = self._feedback
        travel_ms = feedback.travel_ms[move.direction]
        expected_ms = round(move.expected * travel_ms) + feedback.lag_ms
        limit_ms = 2 * expected_ms + round(3 * move.distance * travel_ms)
        # Without this, a short run would be over before a stall could be seen.
        limit_ms += feedback.patience_ms(move.direction)
        if not urgent:
            duty_left_ms = self._record.duty.left_ms(self._context.clock.ms)
            limit_ms = min(limit_ms, duty_left_ms - _DUTY_MARGIN_MS)
        return expected_ms, limit_ms

    def _obstacle(self, expected_ms: int, limit_ms: int) -> str | None:
        if self._controller.state == states.RETRIES_EXHAUSTED:
            return "gave up until tomorrow"
        if self._controller.state == states.WAITING_TO_RETRY:
            return "about to try again"
        # A move that is too long for the duty limit is made in parts, but not in tiny ones.
        if limit_ms < min(expected_ms, self._record.duty.budget_ms // 4):
            return "cooling down"
        return None

    def _announce(self, move: "Move", run_ms: int) -> None:
        reach = min(move.expected, run_ms / self._feedback.travel_ms[move.direction])
        self._record.save(along(self._estimate.position or 0, move.direction, reach), run_ms)

    def _start(self, move: "Move", limit_ms: int) -> None:
        run = AxisRun(
            self._context.clock,
            self._controller,
            self._feedback,
            self._switches,
            move.direction,
            move.distance,
            limit_ms,
        )
        run.start(not self._context.store.fault)
        self._run, self.counting = run, self._feedback.counts

    # Ending a run

    def poll_run(self, wanted: bool) -> int:
        """Supervises the run, and stops it unless it is still `wanted`. Returns the milliseconds
        until the next poll, or 0 once the motor is at rest."""
        run = self._run
        if not run:
            return 0
        # Flash cannot be written while pulses are counted, so the run makes way for a write.
        if not wanted or (self.counting and self._context.store.urgent):
            run.stop()
        wait_ms = run.poll()
        if not wait_ms:
            self._finish(run)
        return wait_ms

    def safe(self) -> None:
        try:
            self.cancel()
            if self._run:
                self._run.stop()
                self._finish(self._run)
        finally:
            self._run, self.counting = None, False
            self._controller.halt()

    def _finish(self, run: AxisRun) -> None:
        assert self._move
        self._run, self.counting, self.due_ms = None, False, 0
        self._controller.handle(states.CAME_TO_REST)
        self._record.duty.add(run.began_ms + run.ran_ms, run.ran_ms)
        result = self._monitor.conclude(self._move, run)
        if result in (FAILED, FAILED_FOR_GOOD):
            self._count_failure(result == FAILED_FOR_GOOD)
        elif result in (AT_TARGET, AT_END) and not self._estimate.provisional:
            self._controller.reset_retries()
        if result == AT_END and self.night is not None:
            self._record.homed_night = self.night
        self.fault, self._watched_ms = self._monitor.fault(), self._context.clock.ms
        self._record.save()

    # At rest

    def step(self) -> int:
        ms, before = self._context.clock.ms, self._estimate.position
        if self._run:
            return _WATCH_MS
        if self._controller.state != states.SAVING:
            self._record.follow_clock()
        elapsed_ms = ms - self._watched_ms
        if elapsed_ms < _SETTLE_MS:
            return _SETTLE_MS - elapsed_ms
        if not self._monitor.check_at_rest(elapsed_ms):
            self.cancel()
            self._count_failure(False)
            if self._feedback.counts and before is not None:
                self._record.save()
        self.fault, self._watched_ms = self._monitor.fault(), ms
        if self.blocked_by or self._estimate.position != before:
            self.tracker.wake()
        return _WATCH_MS

    def _read_sensors(self) -> None:
        self._monitor.read_sensors()
        self.fault = self._monitor.fault()

    def _count_failure(self, final: bool) -> None:
        self._controller.count_failure(final)
        self._failed_day = self._day()

    def _check_timers(self) -> None:
        """Ends the pauses that are over. Each new day brings a fresh set of tries."""
        controller = self._controller
        controller.check_timers()
        waiting = controller.state == states.WAITING_TO_RETRY
        if controller.failures and not waiting and self._day() != self._failed_day:
            controller.reset_retries()
            controller.check_timers()

    def _day(self) -> int:
        """The local day's number; without a time, the days since the reset."""
        now = self._context.clock.now
        seconds = now + self._context.zone.offset(now) if now else self._context.clock.ms // 1000
        return seconds // 86400

    def describe(self) -> dict:
        state, why, move = "at rest", self.blocked_by, self._move
        if move and self._controller.state == states.RUNNING:
            state = "forward" if move.direction == FORWARD else "reverse"
            why = "finding an end" if move.goal is None else None
        return dict(super().describe(), state=state, why=why, angle=self.angle)
