"""Holds a clock chip's readings against the board's crystal."""

from .. import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from .keeper import Clock

# The two may drift apart by one part in this many. Sound crystals stay within 200 ppm even in a
# frost, so this allows 500. Asleep, an ESP32 counts on an RC oscillator, so that allows 5 %.
_AWAKE_PARTS = const(2000)
_ASLEEP_PARTS = const(20)
_LATE_MS = const(250)  # A reading may be taken this long after `clock.ms` was brought up to date.


class Pace:
    """Bounds on the chip's lead, which is its time in milliseconds less `clock.ms`.

    A reading of whole seconds gives the lead to within a second, and more readings narrow that.
    Between readings the bounds widen by the drift that is allowed. So a reading that lies outside
    them shows that the chip has stopped, jumped or run at a wrong rate. `t` is the first reading.
    """

    def __init__(self, clock: "Clock", t: int) -> None:
        self._clock = clock
        self._least_ms, self._most_ms = self._lead_ms(t)
        self._allowed_ms = self._drift_allowed_ms()

    def miss_ms(self, t: int) -> int:
        """How far the reading `t` is ahead of the bounds, or negative if it is behind them.

        The result is 0 for a reading that fits, and the bounds then take it in.
        """
        allowed_ms = self._drift_allowed_ms()
        widen_ms = allowed_ms - self._allowed_ms
        least_ms, most_ms = self._lead_ms(t)
        least_ms = max(least_ms, self._least_ms - widen_ms)
        most_ms = min(most_ms, self._most_ms + widen_ms)
        if least_ms > most_ms:
            return (least_ms - most_ms) * (1 if least_ms > self._most_ms else -1)
        self._least_ms, self._most_ms, self._allowed_ms = least_ms, most_ms, allowed_ms
        return 0

    def _lead_ms(self, t: int) -> tuple[int, int]:
        lead_ms = 1000 * t - self._clock.ms
        return lead_ms - _LATE_MS, lead_ms + 1000

    def _drift_allowed_ms(self) -> int:
        """The drift that is allowed since start-up."""
        return self._clock.ms // _AWAKE_PARTS + self._clock.asleep_ms // _ASLEEP_PARTS
