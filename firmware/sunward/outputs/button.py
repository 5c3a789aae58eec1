"""A push button that overrides an output."""

from .. import const
from ..task import Task

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from ..drivers.pins import Contact

_POLL_MS = const(40)


class Button(Task):
    """Polled rather than on an interrupt: a long wire outdoors picks up spikes."""

    def __init__(self, output: "Any", contact: "Contact", seconds: int | None) -> None:
        self.name = output.name + " button"
        self._output, self._contact, self._seconds = output, contact, seconds
        self._history = 15  # the last four samples; one stuck down at start-up is no press

    def step(self) -> int:
        self._history = (self._history << 1 | self._contact.active()) & 15
        if self._history == 3:
            try:
                self._output.press(self._seconds)
            except ValueError as refusal:
                print("sunward: %s refused: %s" % (self.name, refusal))
        return _POLL_MS
