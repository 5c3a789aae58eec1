"""Follows a clock chip, and sets it when a better source disagrees with it."""

from .. import const
from ..task import Task

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..drivers.clock_chip import ClockChip
    from .keeper import Clock

# Not whole seconds, so that readings fall at every phase of the chip's second.
_POLL_MS = const(60370)
_RETRY_MS = const(1700)
_WRITE_GAP_MS = const(3600000)


class ChipSource(Task):
    name = "rtc"
    follows_clock = True
    blocks = True  # a stuck bus takes 50 ms to time out

    def __init__(self, clock: "Clock", chip: "ClockChip") -> None:
        self._clock, self._chip = clock, chip
        self._wrong = False  # known to be, and so not listened to until it has been set
        self._write_after_ms = 0
        self._steps = 0
        self._doubts = 0

    def step(self) -> int:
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
            self._wrong = False
        if self._wrong and clock.now is not None:
            return self._write(clock.now)
        if t is not None:
            if clock.now is None:
                clock.set("rtc", t)  # the driver has read it twice; outputs need not wait
            elif clock.offer("rtc", t):
                self._doubts = 0
            else:
                self._doubts += 1
                if self._doubts < 10:
                    return _RETRY_MS
                self.fault = "clock chip does not keep pace"
        return _RETRY_MS if clock.now is None else _POLL_MS

    def _write(self, now: int) -> int:
        clock = self._clock
        if clock.ms < self._write_after_ms and clock.steps == self._steps:
            return _POLL_MS
        # Writing restarts the chip's second, so it is done at the right moment of one.
        early_ms = clock.wait_ms(now) + self._chip.starts_at_ms
        if not -200 < early_ms <= 0:
            return early_ms % 1000
        self._chip.write(now)
        self._write_after_ms, self._steps = clock.ms + _WRITE_GAP_MS, clock.steps
        self._wrong, self.fault = False, None
        return _POLL_MS
