"""A true-or-false state with an on-delay and an off-delay."""

from .. import const
from ..task import Task

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..task import Context

MOST_WIND_M_S = 90  # No anemometer turns this fast, so such a rate is noise on its wire.
_SOON_MS = const(10000)


class Signal(Task):
    """A state that follows its cause once the cause has held, unbroken, for a delay.

    `key` names the entry in the store that carries the state through a reset, or is None.

    Attributes:
        on: The state, after the delays.
        measured: False after a reset, until the cause has been observed for long enough to act on.
        listeners: The parts to wake when the state changes.
    """

    def __init__(
        self, context: "Context", key: str | None, on_delay_ms: int, off_delay_ms: int
    ) -> None:
        self._context, self._key, self._delays_ms = context, key, (on_delay_ms, off_delay_ms)
        self.listeners: list[Task] = []
        # After a reset nothing is known of the last minutes, so the off-delay starts over.
        self.on = bool(key and context.store.get(key) is True)
        self.measured = False
        self._changing_ms: int | None = None  # when the running delay started

    @property
    def deciding(self) -> bool:  # type: ignore[override]
        """Whether it is about to turn on, which may bring a lock or a stow. The off-delay does not
        count, because an input that keeps restarting it would hold everything up for ever."""
        if self.on or self._changing_ms is None:
            return False
        return self._changing_ms + self._delays_ms[0] - self._context.clock.ms <= _SOON_MS

    def follow(self, cause: bool, measured: bool = True) -> None:
        """Updates the state from one sample of its cause.

        Pass `measured=False` if it is still too early for listeners to act on the state.
        """
        ms, on = self._context.clock.ms, self.on
        if cause == on:
            self._changing_ms = None
        elif self._changing_ms is None:
            self._changing_ms = ms
        if self._changing_ms is not None and ms - self._changing_ms >= self._delays_ms[on]:
            self.on, self._changing_ms = cause, None
        if self.on != on or (measured and not self.measured):
            self.measured = self.measured or measured
            self.tell(self.on or None)

    def tell(self, stored: object) -> None:
        """Saves `stored` under the signal's key, and wakes the listeners. None clears the key."""
        if self._key:
            self._context.store.put(self._key, stored, bool(stored))
        for listener in self.listeners:
            listener.wake()
