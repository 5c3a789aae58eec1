"""A latching relay, switched by pulses. It keeps its state without power, so that is stored."""

from .. import const
from .relay import Relay

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..drivers.pins import Switch
    from ..schedule.plan import Plan
    from ..task import Context

_DOUBT = "a pulse was cut short, so it may be inverted: look, and send is-on or is-off"


class Latch(Relay):
    """With an `off_switch` it has a coil for each state; without, every pulse toggles it."""

    def __init__(
        self,
        context: "Context",
        name: str,
        plan: "Plan",
        switch: "Switch",
        dwell_ms: int,
        off_switch: "Switch | None",
        pulse_ms: int,
    ) -> None:
        super().__init__(context, name, plan, switch, max(dwell_ms, 2 * pulse_ms))
        self._off_switch, self._pulse_ms = off_switch, pulse_ms
        self._key = name + ".latched"
        stored = context.store.get(self._key)
        self.on = bool(stored)
        self._known = stored is not None or not off_switch  # a toggle is taken to start off
        self._end_ms = 0
        self._doubt_key = name + ".in-doubt"
        self._noted = False  # the coming pulse is on record
        if not off_switch:
            self.words = {"off": 0, "on": 1, "is-off": 0, "is-on": 1}

    def obey(self, word: str, seconds: int | None = None) -> None:
        if word.startswith("is-") and word in self.words and not self.moving:
            self.on, self.fault, self._noted, self.due_ms = word == "is-on", None, False, 0
            self._note(self.on, False)
        else:
            super().obey(word, seconds)

    def _note(self, on: bool | None, doubt: bool) -> None:
        self.context.store.put(self._key, on, True)
        self.context.store.put(self._doubt_key, doubt or None, True)

    def step(self) -> int:
        ms = self.context.clock.ms
        if self.moving and ms >= self._end_ms:
            self.safe()
            self._known = True
            self._note(self.on, self.fault == _DOUBT)
        elif self._noted and not self.needs_change():  # the pulse was called off
            self._noted = False
            self._note(self.on, self.fault == _DOUBT)
        elif not (self.moving or self._noted) and self.context.store.get(self._doubt_key):
            self.fault = _DOUBT
        wait_ms = 0 if self.moving else super().step()
        return self._end_ms - ms if self.moving else wait_ms

    def needs_change(self) -> bool:
        return self.value is not None and (not self._known or bool(self.value) != self.on)

    def change(self) -> bool:
        # A power cut from here on leaves it in doubt. Two coils settle that with another pulse.
        if self._off_switch:
            self._known = False
            self._note(None, False)
        else:
            self._noted = True
            self._note(bool(self.value), True)
        if self.context.store.urgent:
            return False
        self._noted = False
        (self._off_switch if self._off_switch and not self.value else self.switch).set(True)
        self.on, self.moving = bool(self.value), True
        self._end_ms = self.context.clock.ms + self._pulse_ms
        return True

    def safe(self) -> None:
        self.moving = False
        try:
            self.switch.set(False)
        finally:
            if self._off_switch:
                self._off_switch.set(False)
