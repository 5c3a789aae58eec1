"""A reversible motor's wiring. `sunward commission` sends this file to a board as it is."""

import sys
import time

from machine import Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .pins import Switch


class Bridge:
    """A pin for each way; or, with `direction`, one that runs the motor and one that steers it."""

    def __init__(self, first: "Switch", second: "Switch", direction: bool) -> None:
        self._first, self._second, self._direction = first, second, direction

    def run(self, forward: int) -> None:
        if self._direction:
            self._second.set(bool(forward))
            self._first.set(True)
        else:
            (self._second if forward else self._first).set(False)
            (self._first if forward else self._second).set(True)

    def stop(self) -> None:
        # A direction relay is left as it is, so that it never changes over under load.
        try:
            self._first.set(False)
        finally:
            if not self._direction:
                self._second.set(False)


class Counter:
    """Counts a reed's or a Hall sensor's pulses, which come about every `period_us`.

    A level counts once it has lasted, which leaves out bounce and spikes. So does a pulse that
    comes too soon after the last to be real.
    """

    def __init__(self, pin: Pin, period_us: int) -> None:
        self._quiet_us, self._hold_off_us = min(3000, period_us // 8), period_us * 11 // 20
        self._count = self._taken = 0
        # A pulse is counted as it ends, so one that a reset has interrupted is still to count.
        self._level, self._steady = pin.value(), 1
        self._edge_us = self._began_us = time.ticks_us()
        self._counted_us = time.ticks_add(self._edge_us, -self._hold_off_us)
        # Only rp2 can run a handler at once. An esp32 queues it, so passes must stay short.
        options = {"hard": True} if sys.platform == "rp2" else {}
        pin.irq(handler=self._edge, trigger=Pin.IRQ_FALLING | Pin.IRQ_RISING, **options)

    def _edge(self, pin: Pin) -> None:
        """It must not allocate."""
        us = time.ticks_us()
        if not 0 <= time.ticks_diff(us, self._edge_us) < self._quiet_us:
            if self._level != self._steady:
                self._steady = self._level
                since_us = time.ticks_diff(self._began_us, self._counted_us)
                if not self._level and not 0 <= since_us < self._hold_off_us:
                    self._count, self._counted_us = (self._count + 1) & 0xFFFF, self._began_us
            self._began_us = us
        self._level, self._edge_us = pin.value(), us

    def take(self) -> int:
        """The pulses since the last call. Each is counted as it ends."""
        count = self._count  # only the interrupt writes it, so none is lost
        new, self._taken = (count - self._taken) & 0xFFFF, count
        return new
