"""Three ways to know how far a motor has run: by time, by pulses, or by a potentiometer.

Distances are shares of the whole stroke. The argument `way` is a direction: FORWARD (1) towards the
second angle, or REVERSE (0) towards the first. `settings` is the axis's table of the configuration.
"""

from .. import const
from ._direction import FORWARD, REVERSE
from ._faults import RUNAWAY
from ._faults import STALLED as STALLED
from ._faults import WRONG_WAY as WRONG_WAY

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

_STALL_MS = const(750)
_SPEED_WINDOW_MS = const(400)
# Shares of the rated speed. Below the first the motor has stalled; above the second it runs away.
_SLOWEST = const(0.3)
_FASTEST = const(1.5)
_POT_STEP = const(0.15)  # per cent of full scale that stands clear of an ADC's noise
_POT_MARGIN = const(4)  # A reading this many per cent beyond either end is a broken wire.


class Timed:
    """No sensor: the distance is worked out from the time for which the motor ran."""

    senses = False  # It can tell whether the motor moves.
    absolute = False  # It reads the position itself.
    counts = False  # It counts pulses.
    step = 0.0  # its resolution
    slip = 0.07  # the share of a move by which it may be wrong

    def __init__(self, settings: dict) -> None:
        forward_s = settings["travel_s"]
        self.travel_ms = (1000 * settings.get("reverse_travel_s", forward_s), 1000 * forward_s)
        self.lag_ms = settings["lag_ms"]
        self._direction = REVERSE

    def begin(self, way: int) -> None:
        """Starts to measure from here."""
        self._direction = way

    def moved(self, ran_ms: int) -> float:
        """The distance since `begin`, in that direction. The motor has been on for `ran_ms`."""
        return max(0, ran_ms - self.lag_ms) / self.travel_ms[self._direction]

    def patience_ms(self, way: int) -> int:
        """How long it takes to tell a stall."""
        return 0

    def trouble(self, ran_ms: int, moved: float) -> str | None:
        """The fault that a run shows, if any. To be called every few hundredths of a second."""
        return None

    def position(self) -> float | None:
        """The position that an `absolute` sensor reads, or None if it is broken."""
        return None


class _Sensed(Timed):
    """What the two sensors share: telling a stall, a runaway and a wrong direction."""

    senses = True

    def begin(self, way: int) -> None:
        super().begin(way)
        # When the motor last made progress, and how far it had then come.
        self._progress_ms, self._progress = self.lag_ms, 0.0
        # The same for the start of the window over which its speed is measured.
        self._window_ms, self._window_start = 0, 0.0

    def patience_ms(self, way: int) -> int:
        steps = 1.5 if self.counts else 2.5  # A coarse sensor needs longer to show motion.
        return max(_STALL_MS, round(self.step * self.travel_ms[way] * steps))

    def trouble(self, ran_ms: int, moved: float) -> str | None:
        travel_ms, patience_ms = self.travel_ms[self._direction], self.patience_ms(self._direction)
        if ran_ms - self._window_ms >= _SPEED_WINDOW_MS:
            most = _FASTEST * (ran_ms - self._window_ms) / travel_ms + 2 * self.step
            if abs(moved - self._window_start) > most:
                return RUNAWAY
            self._window_ms, self._window_start = ran_ms, moved
        # This is a little under the true figure, so that rounding cannot hide exactly one step.
        least_progress = 0.99 * max(self.step, _SLOWEST * patience_ms / travel_ms)
        if moved - self._progress >= least_progress:
            self._progress_ms, self._progress = ran_ms, moved
        elif self._progress - moved >= 1.5 * least_progress:
            return WRONG_WAY
        return STALLED if ran_ms - self._progress_ms >= patience_ms else None


class Counted(_Sensed):
    """A reed or Hall sensor, whose pulses show no direction. `take` returns the number since its
    last call."""

    counts = True
    slip = 0.01

    def __init__(self, settings: dict, take: "Callable[[], int]") -> None:
        super().__init__(settings)
        self._take, self._pulses, self.step = take, 0, 1 / settings["counts"]

    def begin(self, way: int) -> None:
        super().begin(way)
        self._take()
        self._pulses = 0

    def moved(self, ran_ms: int) -> float:
        self._pulses += self._take()
        return self._pulses * self.step


class Potentiometer(_Sensed):
    """A potentiometer on the stroke. `read` returns its wiper in per cent of full scale."""

    absolute = True
    slip = 0.0

    def __init__(self, settings: dict, read: "Callable[[], float]") -> None:
        super().__init__(settings)
        self._read, (self._first, last) = read, settings["pot"]
        self._span = last - self._first
        self.step, self._from = _POT_STEP / abs(self._span), 0.0

    def _stroke(self) -> float:
        return (self._read() - self._first) / self._span

    def position(self) -> float | None:
        stroke, margin = self._stroke(), _POT_MARGIN / abs(self._span)
        return stroke if -margin <= stroke <= 1 + margin else None

    def begin(self, way: int) -> None:
        super().begin(way)
        self._from = self._stroke()

    def moved(self, ran_ms: int) -> float:
        return (self._stroke() - self._from) * (1 if self._direction == FORWARD else -1)
