"""True or false, with a delay each way that starts afresh whenever its cause breaks off."""

from .. import const
from ..task import Task

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from ..task import Context


class Signal(Task):
    """`key` is where it is stored, if it must outlast a reset. `listeners` are woken by a
    change."""

    def __init__(
        self, context: "Context", key: str | None, on_delay_ms: int, off_delay_ms: int
    ) -> None:
        self._context, self._key, self._delays_ms = context, key, (on_delay_ms, off_delay_ms)
        self.listeners: list[Any] = []
        # After a reset nothing is known of the last minutes, so the off-delay starts over.
        self.on = bool(key and context.store.get(key) is True)
        self.measured = False  # for long enough to act on
        self._changing_ms: int | None = None

    def follow(self, cause: bool, measured: bool = True) -> None:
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
        if self._key:
            self._context.store.put(self._key, stored, bool(stored))
        for listener in self.listeners:
            listener.wake()
