"""A cup anemometer with a reed contact."""

import sys
import time

from machine import Pin

from .. import const

_STRONGEST_M_S = const(60)
_LONGEST_BOUNCE_US = const(4000)


class _Reed:
    """It bounces as it closes and as it opens. Edges less than `quiet_us` apart are one change."""

    def __init__(self, pin: Pin, quiet_us: int) -> None:
        self._pin, self._quiet_us = pin, quiet_us
        self._changes = self._taken = 0
        self._level = pin.value()
        self._before = 1 - self._level
        self._edge_us = self._began_us = time.ticks_us()
        # Only rp2 can run a handler at once, and then it must not allocate.
        options = {"hard": True} if sys.platform == "rp2" else {}
        pin.irq(handler=self._edge, trigger=Pin.IRQ_FALLING | Pin.IRQ_RISING, **options)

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
        self._level = self._pin.value()  # in case the last edge's handler was lost
        changes = self._changes  # only the interrupt writes it, so none is lost
        new, self._taken = (changes - self._taken) & 0xFFFF, changes
        return new


class Anemometer:
    def __init__(self, pin: Pin, m_s_per_hz: float) -> None:
        self._m_s_per_hz = m_s_per_hz
        # A quarter of a turn in the strongest wind, so that a gale is never taken for bounce.
        self._pulses = _Reed(
            pin, min(_LONGEST_BOUNCE_US, int(250000 * m_s_per_hz / _STRONGEST_M_S))
        )

    def speed_m_s(self, elapsed_ms: int) -> float:
        """The mean since the last call."""
        return self._pulses.take() * 500 * self._m_s_per_hz / elapsed_ms
