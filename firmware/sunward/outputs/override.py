"""A person's command, and when it runs out. Loaded when there first is one."""

from .. import const
from ..task import IDLE_MS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any


class Override:
    """A person's `value`, the time it was `asked` for, and for how many `seconds`.

    Either of the last two may be None. It is stored, and can be indexed, in that order.
    """

    def __init__(self, value: int, asked: int | None, seconds: int | None) -> None:
        self.value, self.asked, self.seconds = value, asked, seconds
        self.asked_ms: int | None = None  # None for one from before the last reset
        self._anchored: Any = None  # the plan that stands at the time that it was asked for
        self._steps = -1

    def __getitem__(self, index: int) -> int | None:
        return (self.value, self.asked, self.seconds)[index]

    def storable(self, output: "Any") -> list | None:
        """With no date, nobody could tell after a reset whether it had run out."""
        endless = self.seconds is None and not output.plan
        return [self.value, self.asked, self.seconds] if endless or self.asked else None

    def apply(self, output: "Any", blind: bool) -> int | None:
        """Sets the output's value once it is sure to be in force. Returns the milliseconds
        until the next look, or None if it has run out. `blind` is without time or place."""
        clock, seconds = output.context.clock, self.seconds
        if self.asked_ms is None and not self.storable(output):
            return None
        if blind:
            known = self.asked_ms is not None or (seconds is None and not output.plan)
            output.value = self.value if known else None
            if self.asked_ms is not None and seconds:
                left_ms = self.asked_ms + seconds * 1000 - clock.ms
                return left_ms if left_ms > 0 else None
            return IDLE_MS
        asked = self._date(output)
        wait_ms = clock.wait_ms(asked + seconds) if seconds else IDLE_MS
        if output.plan and not seconds:
            # Walk on from when it was given: a change slept through ends it too.
            plan = output.plan.timetable()
            if self._anchored is not plan:
                self._anchored = plan if plan.follow(asked) else None
            if not self._anchored or plan.extend(clock.now):
                if self._anchored and clock.now < plan.until:
                    output.value = self.value
                return 0
            wait_ms = clock.wait_ms(plan.until)
        if wait_ms <= 0:
            return None
        output.value = self.value
        return wait_ms

    def _date(self, output: "Any") -> int:
        """Dates one that was given without a time, or before the clock was set back."""
        clock, asked = output.context.clock, self.asked
        if asked is None or self._steps != clock.steps:
            self._steps, latest = clock.steps, clock.now
            if self.asked_ms is not None and (asked is None or self.seconds):
                latest -= (clock.ms - self.asked_ms) // 1000
            if asked is None or asked > latest + 2:
                asked = self.asked = latest
                self._anchored = None
                output.keep(self)
        return asked

    def ends(self, output: "Any") -> int | None:
        if self.seconds:
            return self.asked and self.asked + self.seconds
        plan = output.plan and output.plan.timetable()
        return plan.until if plan and self._anchored is plan and plan.changes else None
