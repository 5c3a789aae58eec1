"""The real-time clock chip as a time source."""

from .. import const
from ..task import Task

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..drivers.clock_chip import ClockChip
    from .keeper import Clock

# The period is not a whole number of seconds, so readings fall at every phase of the chip's second.
# That lets the clock find where the second starts.
_POLL_MS = const(60370)
_RETRY_MS = const(1700)
_WRITE_GAP_MS = const(3600000)  # Writes are at least this far apart, unless the clock steps.


class ChipSource(Task):
    """Offers the chip's time to the clock, and sets the chip when a better source disagrees."""

    name = "rtc"
    follows_clock = True
    blocks = True  # A stuck bus takes 50 ms to time out.

    def __init__(self, clock: "Clock", chip: "ClockChip") -> None:
        self._clock, self._chip = clock, chip
        self._wrong = False  # A chip known to be wrong is ignored until it has been set.
        self._write_after_ms = 0
        self._steps = 0  # `clock.steps` at the last write
        self._unconfirmed = 0  # readings in a row that the clock has not accepted

    def step(self) -> int:
        """Reads the chip, and sets it if needed. Returns the milliseconds until the next poll."""
        try:
            return self._poll()
        except OSError as error:
            self.fault = "clock chip does not answer (%s)" % error
            self._chip.free_bus()
            return _RETRY_MS if self._clock.now is None else _POLL_MS

    def _poll(self) -> int:
        clock = self._clock
        t = None
        try:
            t = self._chip.read()
            if not clock.believable(t):
                t = None
                raise ValueError("is before the deployment date")
            self.fault = None
        except ValueError as error:
            self.fault = "clock chip's time %s" % error
        if clock.outranked("rtc", t):
            self._wrong = t is None or abs(clock.miss_ms("rtc", t)) > 500
        elif clock.repaired and clock.years_from(t):
            # The clock's date is a guess at GPS rollovers, so the chip is the more likely right.
            self._wrong = False
        if self._wrong and clock.now is not None:
            return self._write(clock.now)
        if t is not None:
            if clock.now is None:
                # The driver has read it twice, so outputs need not wait for more.
                clock.set("rtc", t)
            elif clock.offer("rtc", t):
                self._unconfirmed = 0
            else:
                self._unconfirmed += 1
                if self._unconfirmed < 10:
                    return _RETRY_MS
                self.fault = "clock chip does not keep pace"
        return _RETRY_MS if clock.now is None else _POLL_MS

    def _write(self, now: int) -> int:
        """Sets the chip to `now` if a write is due. Returns the milliseconds to wait."""
        clock = self._clock
        if clock.ms < self._write_after_ms and clock.steps == self._steps:
            return _POLL_MS
        # A write restarts the chip's second, so wait until the clock is at the same phase.
        early_ms = clock.wait_ms(now) + self._chip.starts_at_ms
        if not -200 < early_ms <= 0:
            return early_ms % 1000
        self._chip.write(now)
        self._write_after_ms, self._steps = clock.ms + _WRITE_GAP_MS, clock.steps
        self._wrong, self.fault = False, None
        return _POLL_MS
