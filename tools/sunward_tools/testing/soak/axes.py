"""What a motor axis has truly done: where it is, for how long it ran, and what befell it."""

from collections import deque
from math import inf
from typing import Any

PERIOD_S = 1200
_SENSED_DEG = 0.5
_UPSET_DEG = 4  # by which cuts and stalls may put it out before it must say so
_SPEED_ERROR = 0.05


class Axis:
    def __init__(self, settings: dict[str, Any]) -> None:
        self.ends, self.budget_s = settings["angle"], settings["duty"] * PERIOD_S
        self._absolute = "pot_pin" in settings
        self.sensed = self._absolute or "pulse_pin" in settings
        self._pulse_deg = abs(self.ends[1] - self.ends[0]) / settings.get("counts", inf)
        self._forward, self._reversals = False, 0
        self.angle = self._travelled_deg = 0.0
        self.upset = self.spoiled = False
        self.on_since_s: float | None = None
        self.stopped_s = self.cut_s = -inf
        self._runs: deque[tuple[float, float]] = deque()

    def switch(self, now_s: float, on: bool) -> None:
        if on:
            self.on_since_s = now_s
        elif self.on_since_s is not None:
            self._runs.append((self.on_since_s, now_s))
            self.on_since_s, self.stopped_s = None, now_s
            while self._runs[0][1] < now_s - 2 * PERIOD_S:
                self._runs.popleft()

    def ran_s(self, since_s: float) -> float:
        return sum(max(0, end - max(start, since_s)) for start, end in self._runs)

    def turn(self, angle: float) -> None:
        self._travelled_deg += abs(angle - self.angle)
        if angle != self.angle:
            self._reversals += (angle > self.angle) != self._forward
            self._forward = angle > self.angle
        self.angle = angle
        if min(abs(angle - end) for end in self.ends) < 0.01:
            self._travelled_deg, self._reversals = 0.0, 0

    def reported(self, angle: float) -> None:
        """Once it is seen to be right again, what went before excuses nothing."""
        if self.sensed and abs(angle - self.angle) < _SENSED_DEG / 2 and not self.spoiled:
            self.upset = False

    def slack_deg(self) -> float:
        """By how much the board may be wrong about it, with no fault showing."""
        if self._absolute:
            return _SENSED_DEG
        drift_deg = 0 if self.sensed else _SPEED_ERROR * self._travelled_deg
        # Pulses have no sign, so a reversal with the reed closed gains or loses one.
        drift_deg += self._pulse_deg * (1 + self._reversals)
        return _SENSED_DEG + _UPSET_DEG * self.upset + drift_deg
