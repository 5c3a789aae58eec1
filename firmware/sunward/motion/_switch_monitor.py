"""Decides whether an axis's end switch tells the truth.

A switch that is active where the axis should be near it is believed. Any other may be a glitch, a
cut wire or a short. It fixes the position only after a test that a faulty one cannot pass: it must
let go as the axis backs off, and come on again as the axis returns.
"""

from .. import const
from . import _faults as faults
from . import _states as states
from ._axis_estimate import NEAR_END
from ._axis_move import LEAVING_SWITCH, RETURNING_TO_SWITCH, ROUTINE, Move
from ._axis_switches import FAILED, RELEASED, TRUSTED, UNPROVEN, leaving_distance
from ._direction import DIRECTIONS, opposite

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ._axis_estimate import AxisEstimate
    from ._axis_run import AxisRun
    from ._axis_switches import AxisSwitches
    from ._controller import Timer

_RETEST_MS = const(86400000)
_MOST_UNTESTED = const(0.05)  # of the stroke; an uncertainty beyond this excuses no early switch
_MOST_FALSE_STOPS = const(2)  # in a row; one more, and the switch has failed
_END_NAMES = ("first", "last")


class SwitchMonitor:
    """Keeps the trust in `switches`. `travel_ms` is the axis's shortest time from end to end."""

    def __init__(
        self, clock: "Timer", estimate: "AxisEstimate", switches: "AxisSwitches", travel_ms: float
    ) -> None:
        self._clock, self._estimate, self._switches = clock, estimate, switches
        self._test_distance = 2 * leaving_distance(travel_ms)
        self._false_stops = 0
        self._cause = faults.FALSE_SWITCH  # why a switch last failed
        # The axis may have been wound onto its switch while the power was off.
        self._retest_ms = clock.ms
        switches.sample()
        for end in DIRECTIONS:
            if switches.sampled(end) and estimate.could_be_at(end) and not self._is_near(end):
                switches.trust[end] = UNPROVEN

    def fault(self) -> str | None:
        """What is wrong with the switches, in words for a person."""
        switches = self._switches
        if FAILED not in switches.trust:
            return None
        if all(switches.sampled(end) for end in DIRECTIONS):
            return faults.AXIS_BOTH_SWITCHES
        if self._cause != faults.FALSE_SWITCH:
            return self._cause
        return faults.FALSE_SWITCH % _END_NAMES[switches.trust.index(FAILED)]

    def bars(self, urgency: int) -> bool:
        """Whether a switch that has failed keeps the axis from moving. A stow goes on, unless the
        motor's leads seem to be crossed."""
        failed = FAILED in self._switches.trust
        return failed and (urgency == ROUTINE or self._cause == faults.WRONG_WAY)

    def _fail(self, end: int, cause: str) -> None:
        if self._switches.trust[end] != FAILED:
            self._switches.trust[end], self._cause = FAILED, cause

    def allow_test(self) -> None:
        """Lets a switch that has failed be tested again without waiting for a day."""
        self._retest_ms = self._clock.ms

    def _is_near(self, end: int, slack: float = 0.0) -> bool:
        guess = self._estimate.best_guess()
        return guess is not None and abs(guess - end) <= NEAR_END + slack

    def review(self) -> None:
        """Reads the switches of an axis that is at rest."""
        switches, trust = self._switches, self._switches.trust
        switches.sample()
        for end in DIRECTIONS:
            if not switches.sampled(end):
                if trust[end] == UNPROVEN or (trust[end] == FAILED and switches.settled(end)):
                    trust[end] = TRUSTED
            elif not switches.settled(end):
                continue
            elif self._is_near(end):
                trust[end] = TRUSTED
            elif trust[end] in (TRUSTED, RELEASED):
                if self._estimate.best_guess() is None:
                    trust[end] = UNPROVEN
                else:
                    self._fail(end, faults.FALSE_SWITCH)
        if trust == [UNPROVEN, UNPROVEN] and not switches.settling():
            trust[:] = FAILED, FAILED  # It cannot be at both ends, and has no way to back off.
        if trust == [TRUSTED, TRUSTED] and not switches.settling():
            self._retest_ms = self._clock.ms + _RETEST_MS

    def next_test(self, urgency: int) -> Move | None:
        """The next run of a test, if one is due. A stow does not retest a switch that failed."""
        trust, distance = self._switches.trust, self._test_distance
        for end in DIRECTIONS:
            if trust[end] == RELEASED:
                return Move(RETURNING_TO_SWITCH, end, distance / 2, distance)
        for end in DIRECTIONS:
            if trust[end] == UNPROVEN or (urgency == ROUTINE and self.retest_due(end)):
                if self._has_room(opposite(end)):
                    return Move(LEAVING_SWITCH, opposite(end), distance / 2, distance)
                self._fail(end, faults.FALSE_SWITCH)
        return None

    def retest_due(self, end: int) -> bool:
        """Whether a switch that has failed is to be tested again now."""
        switches = self._switches
        due = switches.trust[end] == FAILED and self._clock.ms >= self._retest_ms
        return due and switches.sampled(end) and not switches.sampled(opposite(end))

    def _has_room(self, end: int) -> bool:
        """Whether a test can run towards `end` without hitting it."""
        guess = self._estimate.best_guess()
        if self._switches.heeded(end):
            return not self._switches.sampled(end)
        return guess is None or abs(end - guess) > self._test_distance

    def conclude(self, move: Move, run: "AxisRun", may_be_crossed: bool) -> bool:
        """Takes in a run that is over, once the estimate has been advanced by it. Returns whether
        it ended on a switch that can be believed. `may_be_crossed` says that crossed leads would
        explain a run onto the switch behind."""
        switches, trust, estimate = self._switches, self._switches.trust, self._estimate
        ahead, behind = run.direction, opposite(run.direction)
        if run.fault == faults.STUCK_ON_SWITCH:
            self._fail(behind, faults.STUCK_ON_SWITCH)
            self._retest_ms = self._clock.ms + _RETEST_MS
        elif run.stopped_by_switch == behind and switches.pressed(behind) and may_be_crossed:
            self._fail(behind, faults.WRONG_WAY)
            return False
        elif move.purpose == LEAVING_SWITCH and not switches.sampled(behind):
            trust[behind] = RELEASED
        returned = move.purpose == RETURNING_TO_SWITCH
        if switches.pressed(ahead):
            expected = self._is_near(ahead, min(estimate.uncertainty, _MOST_UNTESTED))
            trust[ahead], self._false_stops = TRUSTED if returned or expected else UNPROVEN, 0
            return trust[ahead] == TRUSTED
        if returned and run.ended_by in (states.TARGET_REACHED, states.FAULT):
            trust[ahead] = TRUSTED  # It is not where it seemed to be, so that was a glitch.
        self._count_false_stop(run.stopped_by_switch)
        return False

    def _count_false_stop(self, end: int | None) -> None:
        """A chattering switch would otherwise stop every run of a stow."""
        false_stop = end is not None and not self._switches.pressed(end)
        self._false_stops = self._false_stops + 1 if false_stop else 0
        if end is not None and self._false_stops > _MOST_FALSE_STOPS:
            self._fail(end, faults.FALSE_SWITCH)
