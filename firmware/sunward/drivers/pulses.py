"""Counts the changes of a contact that bounces, both as it closes and as it opens."""

import sys
import time

from machine import Pin


def on_every_edge(pin: Pin, handler: "object") -> None:
    """The handler must not allocate. Only rp2 can run it at once; esp32 queues it."""
    options = {"hard": True} if sys.platform == "rp2" else {}
    pin.irq(handler=handler, trigger=Pin.IRQ_FALLING | Pin.IRQ_RISING, **options)  # type: ignore[arg-type]


class Pulses:
    """Edges less than `quiet_us` apart are one change."""

    def __init__(self, pin: Pin, quiet_us: int) -> None:
        self._quiet_us = quiet_us
        self._changes = self._taken = 0
        self._level = pin.value()
        self._before = 1 - self._level
        self._edge_us = self._began_us = time.ticks_us()
        on_every_edge(pin, self._edge)

    def _edge(self, pin: Pin) -> None:
        us, quiet_us = time.ticks_us(), self._quiet_us
        # A line that never rests counts on, so that too fast reads as fast and not as still.
        restless = time.ticks_diff(us, self._began_us) >= 4 * quiet_us
        if restless or not 0 <= time.ticks_diff(us, self._edge_us) < quiet_us:
            # If the last change ended where it began, it was a whole pulse, too short to tell.
            self._changes = (self._changes + 1 + (self._level == self._before)) & 0xFFFF
            self._before, self._began_us = self._level, us
        self._level, self._edge_us = pin.value(), us

    def take(self) -> int:
        """The changes since the last call: two for each pulse."""
        changes = self._changes  # only the interrupt writes it, so none is lost
        new, self._taken = (changes - self._taken) & 0xFFFF, changes
        return new
