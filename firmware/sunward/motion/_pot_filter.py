"""A potentiometer read through a noisy ADC, such as an ESP32's."""

from .. import const
from ._direction import FORWARD
from .feedback import Potentiometer

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

_SMOOTHING_MS = const(80)  # the time constant of the low-pass filter
_REST_READS_FACTOR = const(3)  # At rest no filter follows, so it takes more readings.
# A reading is impossible if it needs this many times the rated speed, and this many steps more.
_IMPOSSIBLE_SPEED = const(4)
_NOISE_STEPS = const(3)
_CATCH_UP_MS = const(150)  # Coasting and the filter's delay come to this much running at most.
_GRACE_MS = const(120)  # A stall is not looked for in this first part of a run.
_CHECKPOINTS = const(8)  # in the time that it takes to tell a stall
_STALLED_SHARE = const(0.6)  # of the least progress, which leaves room for noise on both sides
_CRAWLING_SHARE = const(0.4)  # the same in a stow


class FilteredPotentiometer(Potentiometer):
    """Averages `reads` calls of `read` in each poll of a run, smooths them, and passes over any
    that the motor cannot have caused. A glitch is bridged so, and a cut wire shows as a stall."""

    def __init__(self, settings: dict, read: "Callable[[], float]", reads: int) -> None:
        super().__init__(settings, read)
        self._reads = reads
        self._at_rest = self._mean(_REST_READS_FACTOR * reads)
        self.begin(FORWARD)

    def _mean(self, reads: int) -> float:
        return sum([self._stroke() for _ in range(reads)]) / reads

    def position(self) -> float | None:
        # One quick reading shows that nothing has changed, which is nearly always so.
        if abs(self._stroke() - self._at_rest) > _NOISE_STEPS * self.step:
            self._at_rest = self._mean(_REST_READS_FACTOR * self._reads)
        return self._if_in_range(self._at_rest)

    def begin(self, way: int) -> None:
        super().begin(way)
        self._from = self._smoothed = self._mean(_REST_READS_FACTOR * self._reads)
        self._accepted_ms = 0
        self._checkpoints: list[tuple[int, float]] = []  # the time and distance at each

    def moved(self, ran_ms: int) -> float:
        elapsed_ms = ran_ms - self._accepted_ms
        if elapsed_ms:
            self._take_in(self._mean(self._reads), ran_ms, min(1, elapsed_ms / _SMOOTHING_MS))
        return (self._smoothed - self._from) * (1 if self._direction == FORWARD else -1)

    def moved_at_rest(self, ran_ms: int) -> float:
        self._at_rest = self._mean(_REST_READS_FACTOR * self._reads)
        self._take_in(self._at_rest, ran_ms, 1)
        return self.moved(self._accepted_ms)

    def _take_in(self, reading: float, ran_ms: int, weight: float) -> None:
        running_ms = ran_ms - self._accepted_ms + _CATCH_UP_MS
        reach = _IMPOSSIBLE_SPEED * running_ms / self.travel_ms[self._direction]
        if abs(reading - self._smoothed) <= reach + _NOISE_STEPS * self.step:
            self._smoothed += weight * (reading - self._smoothed)
            self._accepted_ms = ran_ms

    def _too_fast(self, ran_ms: int, moved: float) -> bool:
        """The time stands still while readings are passed over, as the distance does."""
        return super()._too_fast(self._accepted_ms, moved)

    def _stalled(self, ran_ms: int, moved: float, least_progress: float) -> bool:
        """Judges a sliding window, since noise can pass for one more step long after a stall."""
        checkpoints, patience_ms = self._checkpoints, self.patience_ms(self._direction)
        due_ms = checkpoints[-1][0] + patience_ms // _CHECKPOINTS if checkpoints else _GRACE_MS
        if ran_ms >= due_ms:
            checkpoints.append((ran_ms, moved))
        if not checkpoints or ran_ms - checkpoints[0][0] < patience_ms:
            return False
        share = _CRAWLING_SHARE if self.accepts_crawl else _STALLED_SHARE
        return moved - checkpoints.pop(0)[1] < share * least_progress
