"""A cup anemometer with a reed contact."""

import sys
import time

from machine import Pin

from .. import const

_STRONGEST_M_S = const(60)
_LONGEST_BOUNCE_US = const(4000)


class _Reed:
    """Counts a reed contact's changes of state, by interrupt.

    The contact bounces both ways, so edges less than `quiet_us` apart count as one change.
    """

    def __init__(self, pin: Pin, quiet_us: int) -> None:
        self._pin, self._quiet_us = pin, quiet_us
        self._changes = self._taken = 0
        self._level = pin.value()
        self._before = 1 - self._level  # the level before the latest change
        self._edge_us = self._began_us = time.ticks_us()
        # Only rp2 has hard interrupts. Their handlers run at once, and must not allocate.
        options = {"hard": True} if sys.platform == "rp2" else {}
        pin.irq(handler=self._edge, trigger=Pin.IRQ_FALLING | Pin.IRQ_RISING, **options)

    def _edge(self, pin: Pin) -> None:
        us, quiet_us = time.ticks_us(), self._quiet_us
        if not 0 <= time.ticks_diff(us, self._edge_us) < quiet_us:
            # If the last burst of edges ended at the level where it began, it was a whole pulse
            # shorter than `quiet_us`. Its second change is added now.
            self._changes = (self._changes + 1 + (self._level == self._before)) & 0xFFFF
            self._before, self._began_us = self._level, us
        elif time.ticks_diff(us, self._began_us) >= 4 * quiet_us:
            # Edges that never pause count as the fastest that can be told apart, so that noise
            # reads as an impossible wind and never as calm.
            self._changes = (self._changes + 4) & 0xFFFF
            self._before, self._began_us = self._level, us
        self._level, self._edge_us = pin.value(), us

    def take(self) -> int:
        """Returns the number of changes since the last call. A pulse makes two."""
        self._level = self._pin.value()  # The interrupt for the last edge may have been lost.
        changes = self._changes  # Only the handler writes this, so no count is lost to a race.
        new, self._taken = (changes - self._taken) & 0xFFFF, changes
        return new


class Anemometer:
    """An anemometer on `pin`. `m_s_per_hz` is the wind speed that gives one pulse a second."""

    def __init__(self, pin: Pin, m_s_per_hz: float) -> None:
        self._m_s_per_hz = m_s_per_hz
        # The debounce time is at most a quarter of the pulse period in the strongest wind, so a
        # gale is never mistaken for bounce.
        self._pulses = _Reed(
            pin, min(_LONGEST_BOUNCE_US, int(250000 * m_s_per_hz / _STRONGEST_M_S))
        )

    def speed_m_s(self, elapsed_ms: int) -> float:
        """Returns the mean wind speed in m/s since the last call, which was `elapsed_ms` ago."""
        return self._pulses.take() * 500 * self._m_s_per_hz / elapsed_ms
