"""A person's command, and when it runs out."""

from .. import const
from ..setpoint import Setpoint
from ..task import IDLE_MS
from ._arbiter import PERSON, Demand

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Protocol

    from ..clock.keeper import Clock
    from ..schedule.plan import Plan
    from ._arbiter import Value

    class Scheduled(Protocol):
        """An output, of which an override needs only the plan."""

        plan: "Plan | None"


UNCHECKED = "unchecked"  # It was stored before the last reset, and may have run out since.
IN_FORCE = "in force"
ENDED = "ended"

_CLOCK_SLACK_S = const(2)  # The clock may be corrected by this much without counting as a step.


class Override:
    """A person's `value`, given at the Unix time `asked` (None if the board had no time then).

    It lasts for `seconds`. Without them it lasts until the output's plan next changes, or for
    ever if the output has no plan.
    """

    def __init__(self, value: "Value", asked: int | None, seconds: int | None) -> None:
        self.value, self.asked, self.seconds = value, asked, seconds
        self.state = UNCHECKED
        self.asked_ms: int | None = None  # by `clock.ms`, if it was given since the last reset
        self._timetable: Plan | None = None  # set once that plan has been followed from `asked`
        self._clock_steps = -1

    def __getitem__(self, index: int) -> "Value | None":
        return (self.value, self.asked, self.seconds)[index]

    def begin(self, ms: int) -> None:
        """Puts a command that has just been given into force."""
        self.state, self.asked_ms = IN_FORCE, ms

    def ended(self) -> bool:
        return self.state == ENDED

    def repeats(self, other: "Override | None") -> bool:
        """Whether `other` is in force and asks for the same, with no time limit on either."""
        if not other or other.seconds or self.seconds:
            return False
        return other.state == IN_FORCE and other.value == self.value

    def demands(self) -> list[Demand]:
        return [Demand(PERSON, self.value, "a command")] if self.state == IN_FORCE else []

    def storable(self, output: "Scheduled") -> list | None:
        """Its form in the state file. One that can run out is stored only with a date, because
        after a reset nothing else could tell whether it had."""
        if not (self.asked or self._endless(output.plan)):
            return None
        value = self.value.stored() if isinstance(self.value, Setpoint) else self.value
        return [value, self.asked, self.seconds]

    def ends(self, output: "Scheduled") -> int | None:
        """The Unix time at which it runs out, if that is known."""
        if self.seconds:
            return self.asked and self.asked + self.seconds
        timetable, plan = self._timetable, output.plan
        if timetable and plan and timetable is plan.timetable() and timetable.changes:
            return timetable.until
        return None

    def review(self, clock: "Clock", plan: "Plan | None", now: int | None) -> int:
        """Brings `state` up to date, and returns the milliseconds until the next review.

        `now` is None while the board lacks the time, or the place that the plan needs.
        """
        if self.asked_ms is None and not (self.asked or self._endless(plan)):
            self.state = ENDED  # It was stored with no date, so it may have run out long ago.
            return IDLE_MS
        if now is None:
            return self._review_without_time(clock, plan)
        asked = self._corrected_asked(clock, now)
        if self.seconds:
            return self._count_down(clock.wait_ms(asked + self.seconds))
        if plan:
            return self._review_against(plan.timetable(), clock, asked, now)
        self.state = IN_FORCE
        return IDLE_MS

    def _endless(self, plan: "Plan | None") -> bool:
        return self.seconds is None and not plan

    def _count_down(self, left_ms: int) -> int:
        self.state = IN_FORCE if left_ms > 0 else ENDED
        return left_ms if left_ms > 0 else IDLE_MS

    def _review_without_time(self, clock: "Clock", plan: "Plan | None") -> int:
        if self.asked_ms is not None and self.seconds:
            return self._count_down(self.asked_ms + 1000 * self.seconds - clock.ms)
        if self.asked_ms is not None or self._endless(plan):
            self.state = IN_FORCE
        return IDLE_MS

    def _review_against(self, timetable: "Plan", clock: "Clock", asked: int, now: int) -> int:
        """Follows the plan on from when the command was given, a step in each call, so that a
        change that passed while the power was off ends it too."""
        if self._timetable is not timetable:
            self._timetable = timetable if timetable.follow(asked) else None
        if not self._timetable:
            return 0
        if timetable.extend(now):
            if now < timetable.until:
                self.state = IN_FORCE
            return 0
        return self._count_down(clock.wait_ms(timetable.until))

    def _corrected_asked(self, clock: "Clock", now: int) -> int:
        """`asked`, which is corrected if it is missing or the clock has been set back past it."""
        if self.asked is None or self._clock_steps != clock.steps:
            self._clock_steps, latest = clock.steps, now
            if self.asked_ms is not None and (self.asked is None or self.seconds):
                latest -= (clock.ms - self.asked_ms) // 1000
            if self.asked is None or self.asked > latest + _CLOCK_SLACK_S:
                self.asked, self._timetable = latest, None
        return self.asked
