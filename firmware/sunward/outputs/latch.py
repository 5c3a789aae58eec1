"""A latching relay, switched by pulses. It keeps its state without power, so that is stored."""

from .. import const
from .relay import Relay

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..drivers.pins import Switch
    from ..schedule.plan import Plan
    from ..task import Context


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

    def step(self) -> int:
        ms = self.context.clock.ms
        if self.moving and ms >= self._end_ms:
            self.safe()
            self._known = True
            self.context.store.put(self._key, self.on, True)
        wait_ms = 0 if self.moving else super().step()
        return self._end_ms - ms if self.moving else wait_ms

    def needs_change(self) -> bool:
        return self.value is not None and (not self._known or bool(self.value) != self.on)

    def change(self) -> bool:
        store = self.context.store
        if self._off_switch:
            self._known = False
            store.put(self._key, None, True)  # a power cut from here on leaves it in doubt
        if store.urgent:
            return False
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
