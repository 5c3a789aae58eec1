"""Three ways to know how far a motor has run. Distances are shares of the whole stroke.

A `way` is 1 towards the second angle and 0 towards the first.
"""

from .. import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

_STALL_MS = const(750)
_PACE_MS = const(400)
STALLED, WRONG_WAY = "has stalled, or its sensor has failed", "runs the wrong way"
_POT_STEP = const(0.15)  # per cent of full scale that stands clear of an ADC's noise
_POT_MARGIN = const(4)  # a reading this far beyond either end is a broken wire


class Timed:
    """No sensor: the time for which it ran."""

    senses = absolute = counts = False
    step = 0.0  # the least that it can tell
    slip = 0.07  # by how much of a move it may be wrong

    def __init__(self, settings: dict) -> None:
        forward_s = settings["travel_s"]
        self.travel_ms = (1000 * settings.get("reverse_travel_s", forward_s), 1000 * forward_s)
        self.lag_ms = settings["lag_ms"]
        self._way = 0

    def begin(self, way: int) -> None:
        self._way = way

    def moved(self, ran_ms: int) -> float:
        """Since `begin`, along its way."""
        return max(0, ran_ms - self.lag_ms) / self.travel_ms[self._way]

    def patience_ms(self, way: int) -> int:
        """How long it takes to tell a stall."""
        return 0

    def trouble(self, ran_ms: int, moved: float) -> str | None:
        """To be asked every few hundredths of a second while the motor runs."""
        return None

    def position(self) -> float | None:
        """For one that is `absolute`. None if its sensor is broken."""
        return None


class _Sensed(Timed):
    senses = True

    def begin(self, way: int) -> None:
        super().begin(way)
        self._gained_ms, self._gained = self.lag_ms, 0.0  # when it last made headway, and to where
        self._paced_ms, self._paced = 0, 0.0

    def patience_ms(self, way: int) -> int:
        return max(
            _STALL_MS, round(self.step * self.travel_ms[way] * (1.5 if self.counts else 2.5))
        )

    def trouble(self, ran_ms: int, moved: float) -> str | None:
        travel_ms, patience_ms = self.travel_ms[self._way], self.patience_ms(self._way)
        stride = 0.99 * max(self.step, 0.3 * patience_ms / travel_ms)
        if ran_ms - self._paced_ms >= _PACE_MS:
            most = 1.5 * (ran_ms - self._paced_ms) / travel_ms + 2 * self.step
            if abs(moved - self._paced) > most:
                return "runs far faster than travel_s says, or its sensor is noisy"
            self._paced_ms, self._paced = ran_ms, moved
        if moved - self._gained >= stride:
            self._gained_ms, self._gained = ran_ms, moved
        elif self._gained - moved >= 1.5 * stride:
            return WRONG_WAY
        return STALLED if ran_ms - self._gained_ms >= patience_ms else None


class Counted(_Sensed):
    """One line of pulses, which have no sign. `take` gives those since its last call."""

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
    """`read` gives per cent of full scale."""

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
        return (self._stroke() - self._from) * (1 if self._way else -1)
