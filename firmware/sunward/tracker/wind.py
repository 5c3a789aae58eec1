"""Decides when the wind calls for stowing. It needs no time of day."""

from .. import const
from ..task import Task

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..task import Context

_SAMPLE_MS = const(1000)


class Wind(Task):
    """`read` gives the speed since its last call; a switch gives 1 or 0."""

    name = kind = "wind"

    def __init__(
        self, context: "Context", settings: dict, read: "Callable[[int], float]", tracker: Task
    ) -> None:
        self._context, self._read, self._tracker = context, read, tracker
        self.counts_pulses = self.awake = settings["sensor"] == "pulse"
        self._threshold = settings["threshold_m_s"] if self.counts_pulses else 1
        self._calm = settings.get("calm_m_s", 0.8 * self._threshold) if self.counts_pulses else 0
        self._hold_ms = round(settings["hold_min"] * 60000)
        self._samples = [0.0] * settings["trigger_s"]
        self._sampled_ms = self._windy_ms = context.clock.ms
        self.mean = 0.0
        self.measured, self._taken = False, 0  # whether a whole mean has been taken
        # After a reset nothing is known of the last minutes, so the hold starts over.
        self.stowed = bool(context.store.get("wind.stowed"))

    def step(self) -> int:
        ms = self._context.clock.ms
        if ms - self._sampled_ms < _SAMPLE_MS:
            return self._sampled_ms + _SAMPLE_MS - ms
        self._samples.append(self._read(ms - self._sampled_ms))
        self._samples.pop(0)
        self._sampled_ms = ms
        self.mean = sum(self._samples) / len(self._samples)
        if self.mean > self._calm or self.mean >= self._threshold:
            self._windy_ms = ms
        holding = self.stowed and ms - self._windy_ms <= self._hold_ms
        stowed = holding or self.mean >= self._threshold
        if not self.measured:
            self._taken += 1
            self.measured, self._tracker.due_ms = self._taken >= len(self._samples), 0
        if stowed != self.stowed:
            self.stowed, self._tracker.due_ms = stowed, 0
            self._context.store.put("wind.stowed", stowed or None, True)
        return _SAMPLE_MS

    def safe(self) -> None:
        """With no way to measure the wind, assume the worst."""
        self.stowed, self._windy_ms, self._tracker.due_ms = True, self._context.clock.ms, 0

    def describe(self) -> dict:
        why = "holding after wind" if self.stowed else "below the threshold"
        return dict(
            super().describe(),
            state="stowed" if self.stowed else "calm",
            why="above the threshold" if self.mean >= self._threshold else why,
            speed_m_s=self.mean if self.counts_pulses else None,
        )
