"""A latching relay, switched by pulses. It keeps its state without power, so that is stored."""

from .. import const
from .relay import Relay

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..drivers.pins import Switch
    from ..schedule.plan import Plan
    from ..task import Context

_MAY_BE_INVERTED = "a pulse was cut short, so it may be inverted: look, and send is-on or is-off"
_NOT_STORED = "the flash failed, so it may be inverted: look, and send is-on or is-off"


class Latch(Relay):
    """A relay that is switched by pulses of `pulse_ms`. With an `off_switch` it has a coil for
    each state; without one, every pulse on `switch` toggles it."""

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
        self._key, self._doubt_key = name + ".latched", name + ".in-doubt"
        stored = context.store.get(self._key)
        self.on = bool(stored)
        self._known = stored is not None or not off_switch  # A toggle is taken to start off.
        self._may_be_inverted = False  # until a person has looked
        self._announced = False  # The flash has a record of a pulse that has not begun.
        self._pulse_ends_ms = 0
        self._state_is_from_flash = True
        if not off_switch:
            self.words = {"off": 0, "on": 1, "is-off": 0, "is-on": 1}

    def obey(self, word: str, seconds: int | None = None) -> None:
        """With "is-on" or "is-off", a person says what state a toggling relay is really in."""
        if word.startswith("is-") and word in self.words and not self.moving:
            self.on, self.fault, self.due_ms = word == "is-on", None, 0
            self._announced = self._may_be_inverted = self._state_is_from_flash = False
            self._save(self.on, False)
        else:
            super().obey(word, seconds)

    def _save(self, on: bool | None, in_doubt: bool) -> None:
        self.context.store.put(self._key, on, True)
        self.context.store.put(self._doubt_key, in_doubt or None, True)

    def step(self) -> int:
        ms = self.context.clock.ms
        self._check_stored_state()
        if self.moving and ms >= self._pulse_ends_ms:
            self.safe()
            self._known = True
            self._save(self.on, self._may_be_inverted)
        elif self._announced and not self.needs_change():  # The pulse was called off.
            self._announced = False
            self._save(self.on, self._may_be_inverted)
        elif not (self.moving or self._announced) and self.context.store.get(self._doubt_key):
            self._may_be_inverted, self.fault = True, self.fault or _MAY_BE_INVERTED
        wait_ms = 0 if self.moving else super().step()
        return self._pulse_ends_ms - ms if self.moving else wait_ms

    def _check_stored_state(self) -> None:
        """Doubts the state that it started with, if the flash may have missed a pulse."""
        if self._state_is_from_flash and self.context.store.may_be_stale:
            self._state_is_from_flash = False
            if self._off_switch:
                self._known = False
            else:
                self._may_be_inverted, self.fault = True, _NOT_STORED

    def needs_change(self) -> bool:
        return self.value is not None and (not self._known or bool(self.value) != self.on)

    def change(self) -> bool:
        # A power cut from here on leaves the state in doubt, so flash must say so first.
        if self._off_switch:
            self._known = False  # Two coils settle the doubt with another pulse.
            self._save(None, False)
        else:
            self._announced = True
            self._save(bool(self.value), True)
        if self.context.store.urgent:
            return False
        self._announced = self._state_is_from_flash = False
        (self._off_switch if self._off_switch and not self.value else self.switch).set(True)
        self.on, self.moving = bool(self.value), True
        self._pulse_ends_ms = self.context.clock.ms + self._pulse_ms
        return True

    def safe(self) -> None:
        self.moving = False
        try:
            self.switch.set(False)
        finally:
            if self._off_switch:
                self._off_switch.set(False)
