"""A window with dates, holidays, a repeat or a condition."""

from .. import const
from ..clock.calendar import date, weekday
from .window import Window

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..task import Context


class Seasonal(Window):
    """A Window that is restricted by clauses.

    Args:
        plain: The window without them.
        dates: Ranges of first and last date, each as 32 * month + day. Empty means all year.
        workdays: True for workdays only, False for weekends and holidays only, None for both.
        repeat: The on-time and the period in seconds, or None.
        condition: An input's name and the state that it must have, or None.
    """

    def __init__(
        self,
        plain: Window,
        dates: list[tuple[int, int]],
        workdays: bool | None,
        repeat: tuple[int, int] | None,
        condition: tuple[str, bool] | None,
    ) -> None:
        super().__init__(plain.days, plain.start, plain.end)
        self.dates, self.workdays, self.repeat, self.condition = dates, workdays, repeat, condition

    def falls_on(self, context: "Context", day: int) -> bool:
        """Returns whether the window starts on local `day`, given its dates and the holidays."""
        working = weekday(day) < 5 and day not in context.holidays
        if self.workdays not in (None, working) or not super().falls_on(context, day):
            return False
        _, month, number = date(day)
        # Comparing modulo 512 lets a range wrap past New Year. A range may also end on 29 February
        # in a year that has none.
        return not self.dates or any(
            (32 * month + number - first) % 512 <= (last - first) % 512
            for first, last in self.dates
        )

    def level(self, t: int, start: int, end: int) -> tuple[int | None, int]:
        """As `Window.level`, but alternating between 1 and None if the window repeats."""
        if not self.repeat:
            return 1, end
        on_s, period_s = self.repeat
        into_s = (t - start) % period_s
        lit = into_s < on_s
        return 1 if lit else None, min(end, t - into_s + (on_s if lit else period_s))
