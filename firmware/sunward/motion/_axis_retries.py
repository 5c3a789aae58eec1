"""When a motor axis that has failed may try again."""

from .. import const
from . import _states as states

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..task import Context
    from ._controller import MotorController

RETRY_PAUSES_MS = (60000, 60000)  # So there are three tries in a day.
_FIRST_PAUSE_MS = const(60000)
_MOST_DOUBLINGS = const(6)
_FRESH_MS = const(15000)


class AxisRetries:
    """Adds two rules to the retries of `controller`. Each new day brings a fresh set of tries, and
    a stow for the weather never runs out of them."""

    def __init__(self, context: "Context", controller: "MotorController") -> None:
        self._context, self._controller = context, controller
        self._failed_day = self._failed_ms = 0

    def count_failure(self, final: bool) -> None:
        self._controller.count_failure(final)
        self._failed_day, self._failed_ms = self._day(), self._context.clock.ms

    def just_failed(self) -> bool:
        """Whether the last failure is so fresh that its cause is sure to be still there."""
        since_ms = self._context.clock.ms - self._failed_ms
        return bool(self._controller.failures) and since_ms < _FRESH_MS

    def exhausted(self) -> bool:
        self._check_timers()
        return self._controller.state == states.RETRIES_EXHAUSTED

    def obstacle(self, longest_pause_ms: int | None) -> str | None:
        """Why it may not try now, for a person. With `longest_pause_ms` it never gives up, and
        its pauses double from a minute up to that."""
        controller = self._controller
        if longest_pause_ms is not None and controller.failures:
            doubled_ms = _FIRST_PAUSE_MS << min(controller.failures - 1, _MOST_DOUBLINGS)
            if self._context.clock.ms < self._failed_ms + min(doubled_ms, longest_pause_ms):
                return "about to try again"
            controller.retry_now()
            controller.check_timers()
            return None
        if self.exhausted():
            return "gave up until tomorrow"
        return "about to try again" if controller.state == states.WAITING_TO_RETRY else None

    def _check_timers(self) -> None:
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
