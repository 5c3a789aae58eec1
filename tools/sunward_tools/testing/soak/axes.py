"""The oracle's record of a motor axis: its true angle, its running time and its faults."""

from collections import deque
from math import inf
from typing import Any

PERIOD_S = 1200  # The duty limit applies over this period.
_SENSED_DEG = 0.5  # This error is allowed even with a working sensor.
_UPSET_DEG = 4  # Power cuts and stalls may add this much error before the board must report it.
_SPEED_ERROR = 0.05


class Axis:
    """What one motor axis has really done. Times are seconds from the start of the run.

    Attributes:
        angle: The true angle, in degrees.
        budget_s: The running time allowed in each PERIOD_S.
        sensed: True if the axis has a potentiometer or a pulse sensor.
        spoiled: True while a jam or a broken sensor is being injected.
        upset: True if a fault or a power cut may have spoiled the board's position estimate.
        stopped_s, cut_s: When the motor last stopped, and when a power cut last interrupted it.
    """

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
        """Records that the motor was turned on or off."""
        if on:
            self.on_since_s = now_s
        elif self.on_since_s is not None:
            self._runs.append((self.on_since_s, now_s))
            self.on_since_s, self.stopped_s = None, now_s
            while self._runs[0][1] < now_s - 2 * PERIOD_S:
                self._runs.popleft()

    def ran_s(self, since_s: float) -> float:
        """Returns the seconds of finished runs since `since_s`, at most two periods back."""
        return sum(max(0, end - max(start, since_s)) for start, end in self._runs)

    def turn(self, angle: float) -> None:
        """Records a new true angle. Reaching an end stop clears the accumulated drift."""
        self._travelled_deg += abs(angle - self.angle)
        if angle != self.angle:
            self._reversals += (angle > self.angle) != self._forward
            self._forward = angle > self.angle
        self.angle = angle
        if min(abs(angle - end) for end in self.ends) < 0.01:
            self._travelled_deg, self._reversals = 0.0, 0

    def reported(self, angle: float) -> None:
        """Takes the angle that the board reports. A correct one ends the allowance for `upset`."""
        if self.sensed and abs(angle - self.angle) < _SENSED_DEG / 2 and not self.spoiled:
            self.upset = False

    def slack_deg(self) -> float:
        """Returns the error, in degrees, that the board may have without reporting a fault."""
        if self._absolute:
            return _SENSED_DEG
        drift_deg = 0 if self.sensed else _SPEED_ERROR * self._travelled_deg
        # Pulses have no sign, so a reversal with the reed closed gains or loses one.
        drift_deg += self._pulse_deg * (1 + self._reversals)
        return _SENSED_DEG + _UPSET_DEG * self.upset + drift_deg
