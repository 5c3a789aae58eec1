"""A shutter's wall switch: a button for each way, or a rocker that stays where it is put."""

from .. import const
from ..task import Task

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..drivers.pins import Contact
    from .shutter import Shutter

_POLL_MS = const(40)
_WORDS = (None, "close", "open", None)  # by which contacts are closed, down in the lower bit


class WallSwitch(Task):
    def __init__(
        self, shutter: "Shutter", contacts: "list[Contact]", rocker: bool, seconds: int | None
    ) -> None:
        """`contacts` are down and up."""
        self.name = shutter.name + " switch"
        self._shutter, self._contacts, self._rocker, self._seconds = (
            shutter,
            contacts,
            rocker,
            seconds,
        )
        self._seen = self._steady = self._closed()  # where it stands at start-up is no command

    def _closed(self) -> int:
        down, up = self._contacts
        return down.active() | up.active() << 1

    def step(self) -> int:
        # Two looks must agree, since a long wire picks up spikes.
        before, self._seen = self._seen, self._closed()
        if before == self._seen != self._steady:
            was, self._steady = self._steady, self._seen
            word = self._word(was, self._steady)
            try:
                if word:
                    self._shutter.obey(word, self._seconds)
            except ValueError as refusal:
                print("sunward: %s refused: %s" % (self.name, refusal))
        return _POLL_MS

    def _word(self, was: int, now: int) -> str | None:
        shutter = self._shutter
        if not self._rocker:
            pressed = _WORDS[now & ~was]
            return "stop" if pressed and shutter.moving else pressed
        if _WORDS[now]:
            return _WORDS[now]
        # Put back to the middle, it stops only the run that it asked for.
        asked = _WORDS[was]
        ours = asked and shutter.override and shutter.value == shutter.parse(asked)
        return "stop" if ours and shutter.busy() else None
