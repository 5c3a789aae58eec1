"""`sunward.tracker.motor_run` of release 0.2."""

from .. import const
from ..motion import _states as states
from ..motion._axis_run import AxisRun
from ..motion._axis_switches import AxisSwitches
from ..motion._controller import MotorController
from ..motion._direction import DIRECTIONS
from ..motion._faults import AXIS_BOTH_SWITCHES

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..drivers.motor import Bridge
    from ..motion.feedback import Timed

# How a run can end, besides with a fault's text
ARRIVED, AT_SWITCH, CUT_SHORT = "arrived", "at its switch", "cut short"
_OUTCOMES = {states.TARGET_REACHED: ARRIVED, states.END_SWITCH_REACHED: AT_SWITCH}


class _CallersClock:
    """The time as it was last passed to a `Run`."""

    ms = 0


class _Switch:
    def __init__(self, at_switch: "Callable[[int], bool]", end: int) -> None:
        self._at_switch, self._end = at_switch, end

    def active(self) -> bool:
        return self._at_switch(self._end)


class _Switches(AxisSwitches):
    def settling(self) -> bool:
        return False  # The caller draws the conclusions, so the run need not wait for them.


class Run:
    """One run of `bridge` in the direction `way`, for `distance` and for `most_ms` at most.
    `at_switch` says whether an end's switch is active. `outcome` is None while the motor is on."""

    def __init__(
        self,
        bridge: "Bridge",
        feedback: "Timed",
        at_switch: "Callable[[int], bool]",
        way: int,
        distance: float,
        most_ms: int,
    ) -> None:
        self.way, self._clock = way, _CallersClock()
        self._controller = MotorController(self._clock, bridge, 0, ())
        self._switches = switches = _Switches(
            [_Switch(at_switch, end) for end in DIRECTIONS], self._clock
        )
        self._run = AxisRun(
            self._clock, self._controller, feedback, switches, way, distance, most_ms
        )
        self.outcome: str | None = None
        self._copy_figures()

    def start(self, ms: int) -> None:
        self._clock.ms = ms
        self._controller.check_timers()
        self._controller.handle(states.RUN_REQUESTED)
        self._run.start(True)
        self._copy_figures()

    def stop(self, ms: int, outcome: str = CUT_SHORT) -> None:
        self._clock.ms = ms
        self._run.stop()
        self.outcome = self.outcome or outcome
        self._copy_figures()

    def step(self, ms: int) -> int:
        """Returns the milliseconds until the next step, or 0 once the motor is at rest."""
        self._clock.ms, run = ms, self._run
        wait_ms = run.poll()
        if run.ended_by and not self.outcome:
            both = AXIS_BOTH_SWITCHES if self._switches.both_sampled() else None
            self.outcome = both or run.fault or _OUTCOMES.get(run.ended_by, CUT_SHORT)
        self._copy_figures()
        return wait_ms

    def _copy_figures(self) -> None:
        run = self._run
        self.moved, self.coasted = run.moved, run.coasted
        self.began_ms, self.ran_ms = run.began_ms, run.ran_ms
