"""A cup anemometer with a reed contact."""

import time

from machine import Pin

from .. import const

_BOUNCE_MS = const(4)  # still counts 250 turns a second


class Anemometer:
    def __init__(self, pin: Pin, m_s_per_hz: float) -> None:
        self._m_s_per_hz = m_s_per_hz
        self._count = self._counted = 0
        self._edge_ticks = time.ticks_ms()
        pin.irq(handler=self._edge, trigger=Pin.IRQ_FALLING)

    def _edge(self, _: Pin) -> None:
        ticks = time.ticks_ms()
        if not 0 <= time.ticks_diff(ticks, self._edge_ticks) < _BOUNCE_MS:
            self._edge_ticks = ticks
            self._count = (self._count + 1) & 0xFFFF

    def speed_m_s(self, elapsed_ms: int) -> float:
        """The mean since the last call."""
        count = self._count  # only the interrupt writes it, so no pulse is lost
        pulses, self._counted = (count - self._counted) & 0xFFFF, count
        return pulses * 1000 * self._m_s_per_hz / elapsed_ms
