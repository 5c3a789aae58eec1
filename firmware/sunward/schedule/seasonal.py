"""A window with dates, holidays, a repeat or a condition."""

from .. import const
from ..clock.calendar import date, weekday
from .window import Window

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..task import Context


class Seasonal(Window):
    """`dates` are first and last days, each as 32 times the month plus the day. `workdays` is
    True for those, False for the others and None for both. `repeat` is the seconds on, and of
    the period."""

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
        working = weekday(day) < 5 and day not in context.holidays
        if self.workdays not in (None, working) or not super().falls_on(context, day):
            return False
        _, month, number = date(day)
        # Counted round the year, a range may wrap New Year and end on a 29 February that is not.
        return not self.dates or any(
            (32 * month + number - first) % 512 <= (last - first) % 512
            for first, last in self.dates
        )

    def level(self, t: int, start: int, end: int) -> tuple[int | None, int]:
        if not self.repeat:
            return 1, end
        on_s, period_s = self.repeat
        into_s = (t - start) % period_s
        lit = into_s < on_s
        return 1 if lit else None, min(end, t - into_s + (on_s if lit else period_s))
