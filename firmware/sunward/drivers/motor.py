"""A reversible motor and its pulses. `sunward commission` sends this file to a board as source."""

import sys
import time

from machine import Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .pins import Switch


class Bridge:
    """An H-bridge or a pair of relays.

    `first` drives forward and `second` drives in reverse. If `direction` is True, `first` powers
    the motor and `second` selects forward.
    """

    def __init__(self, first: "Switch", second: "Switch", direction: bool) -> None:
        self._first, self._second, self._direction = first, second, direction

    def run(self, forward: int) -> None:
        """Runs the motor forward, or in reverse if `forward` is 0. The caller adds dead time."""
        if self._direction:
            self._second.set(bool(forward))
            self._first.set(True)
        else:
            (self._second if forward else self._first).set(False)
            (self._first if forward else self._second).set(True)

    def stop(self) -> None:
        """Cuts the motor's power."""
        # A direction relay is left as it is, so that it never changes over under load.
        try:
            self._first.set(False)
        finally:
            if not self._direction:
                self._second.set(False)


class Counter:
    """Counts the pulses of a reed or Hall sensor, which come about every `period_us`.

    A level must last for a debounce time to count, which rejects bounce and spikes. A pulse that
    starts within 55 % of a period after the last one is early, and is counted apart: it is noise,
    or else the motor is much faster than it should be.
    """

    def __init__(self, pin: Pin, period_us: int) -> None:
        self._quiet_us, self._hold_off_us = min(3000, period_us // 8), period_us * 11 // 20
        self._count = self._taken = self._early = self._early_taken = 0
        # `_steady` is the debounced level. A low pulse is counted as it ends, so starting from 1
        # counts a pulse that was under way at a reset.
        self._level, self._steady = pin.value(), 1
        self._edge_us = self._began_us = time.ticks_us()
        self._counted_us = time.ticks_add(self._edge_us, -self._hold_off_us)
        # Only rp2 has hard interrupts. An esp32 queues the handler, so loop passes must be short.
        options = {"hard": True} if sys.platform == "rp2" else {}
        pin.irq(handler=self._edge, trigger=Pin.IRQ_FALLING | Pin.IRQ_RISING, **options)

    def _edge(self, pin: Pin) -> None:
        """The interrupt handler, which must not allocate."""
        us = time.ticks_us()
        if not 0 <= time.ticks_diff(us, self._edge_us) < self._quiet_us:
            if self._level != self._steady:
                self._steady = self._level
                since_us = time.ticks_diff(self._began_us, self._counted_us)
                if not self._level and 0 <= since_us < self._hold_off_us:
                    self._early = (self._early + 1) & 0xFFFF
                elif not self._level:
                    self._count, self._counted_us = (self._count + 1) & 0xFFFF, self._began_us
            self._began_us = us
        self._level, self._edge_us = pin.value(), us

    def take(self) -> int:
        """Returns the number of pulses that have ended since the last call."""
        count = self._count  # Only the handler writes this, so no count is lost to a race.
        new, self._taken = (count - self._taken) & 0xFFFF, count
        return new

    def take_early(self) -> int:
        """The same for the early pulses, which `take` leaves out."""
        count = self._early
        new, self._early_taken = (count - self._early_taken) & 0xFFFF, count
        return new

    def closed(self) -> bool:
        """Whether the sensor is in a pulse, which will be counted as it ends."""
        return not self._level
