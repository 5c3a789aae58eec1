"""A cup anemometer with a reed contact."""

from .. import const
from .pulses import Pulses

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from machine import Pin

_STRONGEST_M_S = const(60)
_LONGEST_BOUNCE_US = const(4000)


class Anemometer:
    def __init__(self, pin: "Pin", m_s_per_hz: float) -> None:
        self._m_s_per_hz = m_s_per_hz
        # A quarter of a turn in the strongest wind, so that a gale is never taken for bounce.
        self._pulses = Pulses(
            pin, min(_LONGEST_BOUNCE_US, int(250000 * m_s_per_hz / _STRONGEST_M_S))
        )

    def speed_m_s(self, elapsed_ms: int) -> float:
        """The mean since the last call."""
        return self._pulses.take() * 500 * self._m_s_per_hz / elapsed_ms
