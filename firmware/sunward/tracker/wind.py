"""`tracker.wind`: a signal that calls for stowing. It needs no time of day."""

from .. import const
from ..inputs.signal import MOST_WIND_M_S, Signal

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..task import Context, Task

_SAMPLE_MS = const(1000)
_TOO_FAST = "reads faster than any wind: check for noise on its wire, and m_s_per_hz"


class Wind(Signal):
    """Is on while `tracker` should stow. `settings` is the `tracker.wind` table.

    `read` is given the milliseconds since its last call, and returns the speed in m/s over that
    time. For a wind switch it returns 1 or 0.
    """

    name = kind = "wind"
    entity = "binary_sensor"

    def __init__(
        self, context: "Context", settings: dict, read: "Callable[[int], float]", tracker: "Task"
    ) -> None:
        super().__init__(context, "wind.stowed", 0, round(settings["hold_min"] * 60000))
        self._read = read
        self.listeners.append(tracker)
        self.counts_pulses = self.awake = settings["sensor"] == "pulse"
        self._threshold = settings["threshold_m_s"] if self.counts_pulses else 1
        self._calm = settings.get("calm_m_s", 0.8 * self._threshold) if self.counts_pulses else 0
        self._samples, self._trigger_s = [0.0], settings["trigger_s"]
        self._sampled_ms = context.clock.ms
        self.mean = 0.0

    @property
    def stowed(self) -> bool:
        """Whether the wind calls for a stow, or did within `hold_min`."""
        return self.on

    @property
    def deciding(self) -> bool:  # type: ignore[override]
        """Whether a gust has begun that may call for a stow."""
        return not self.on and max(self._samples[-2:]) >= self._threshold

    def step(self) -> int:
        ms, samples = self._context.clock.ms, self._samples
        if ms - self._sampled_ms < _SAMPLE_MS:
            return self._sampled_ms + _SAMPLE_MS - ms
        samples.append(self._read(ms - self._sampled_ms))
        count = max(2, self._trigger_s)
        whole = len(samples) > count
        if whole:
            samples.pop(0)
        self._sampled_ms, self.mean = ms, sum(samples[-self._trigger_s :]) / self._trigger_s
        # One reading proves nothing. So to start a stow, the highest sample counts only as much as
        # the second highest. To end one, the lowest counts as much as the second lowest.
        ranked, total = sorted(samples), sum(samples)
        mean_without_spike = (total - ranked[-1] + ranked[-2]) / count
        mean_without_dip = (total - ranked[0] + ranked[1]) / count
        self.fault = _TOO_FAST if ranked[-2] > MOST_WIND_M_S else None
        windy = mean_without_spike >= self._threshold or self.fault is not None
        windy = windy or (self.on and mean_without_dip > self._calm)
        self.follow(windy, whole and (windy or mean_without_dip < self._threshold))
        return _SAMPLE_MS

    def safe(self) -> None:
        """With no way to measure the wind, assume the worst."""
        if self.fault:
            self.follow(True)

    def headline(self) -> str:
        return "stowed" if self.on else "calm"

    def describe(self) -> dict:
        why = "holding after wind" if self.on else "below the threshold"
        return dict(
            super().describe(),
            state=self.headline(),
            why="above the threshold" if self.mean >= self._threshold else why,
            speed_m_s=self.mean if self.counts_pulses else None,
            label="Wind stow",
            unit="m/s",
            published=[("state", "ON" if self.on else "OFF")]
            + [("value", round(self.mean, 1))] * self.counts_pulses,
        )
