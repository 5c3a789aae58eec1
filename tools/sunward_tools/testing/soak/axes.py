"""The oracle's record of a motor axis: where it truly is, and how well a board could know that."""

from collections import deque
from math import inf, sqrt
from typing import Any

import numpy as np

from . import allowances as allow

PERIOD_S = 1200  # The duty limit applies over this period.
_SWITCH_KEYS = ("first_switch_pin", "last_switch_pin")


def _stroke_table(settings: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    """Returns angles from beyond one end to beyond the other, and the share of the stroke at each.

    By the law of cosines, the square of a linkage's length is A + B cos θ + C sin θ.
    """
    first, last = settings["angle"]
    angles = np.linspace(first - 10, last + 10, 200)

    def terms(degrees: np.ndarray) -> np.ndarray:
        return np.stack([degrees**0, np.cos(np.radians(degrees)), np.sin(np.radians(degrees))], -1)

    lengths = angles
    if "linkage" in settings:
        readings = np.array(settings["linkage"], float)
        weights = np.linalg.lstsq(terms(readings[:, 0]), readings[:, 1] ** 2, rcond=None)[0]
        lengths = np.sqrt(terms(angles) @ weights)
    shortest, longest = np.interp([first, last], angles, lengths)
    return angles, (lengths - shortest) / (longest - shortest)


class Axis:
    """What one motor axis has really done. Times are seconds from the start of the run.

    Its first angle is the lower. An end is 0 for the first and 1 for the last.

    Attributes:
        angle: The true angle when its speed last changed, in degrees.
        budget_s: The running time allowed in each PERIOD_S.
        sensed: True if the axis has a potentiometer or a pulse sensor.
        switches: The end that each switch guards, by its pin.
        jammed, welded, sensor_cut, cut_switches: The faults that are being injected.
        upset: True if a fault or a power cut may have spoiled the board's position estimate.
        doubted: True if the board has had reason to doubt it, since the axis last found an end.
        misled: True if it has been put out of place in a way that no board could notice.
        stopped_s, cut_s: When the motor last stopped, and when a power cut last interrupted it.
        ran_away_s: When a welded relay last moved it.
    """

    def __init__(self, settings: dict[str, Any], chip: str = "RP2040") -> None:
        self.ends, self.budget_s = settings["angle"], settings["duty"] * PERIOD_S
        self.travel_s, self.end_stops = settings["travel_s"], settings["end_stops"]
        self.absolute, self.counted = "pot_pin" in settings, "pulse_pin" in settings
        self.sensed = self.absolute or self.counted
        self.sensor_pin = settings.get("pot_pin", settings.get("pulse_pin"))
        self.switches = {
            settings[key]: end for end, key in enumerate(_SWITCH_KEYS) if key in settings
        }
        self.normally_closed = settings["normally_closed"]
        self._angles, self._shares = _stroke_table(settings)
        self._step = 1 / settings.get("counts", inf)
        if self.absolute and chip.startswith("ESP32"):
            self._step = 100 * allow.ESP32_NOISE / abs(settings["pot"][1] - settings["pot"][0])

        self.angle, self._share = float(np.interp(0.5, self._shares, self._angles)), 0.5
        self.moving = self.forward = self._turned_forward = False
        self.on_since_s: float | None = None
        self.stopped_s = self.cut_s = self.ran_away_s = -inf
        self._runs: deque[tuple[float, float]] = deque()

        self.jammed = self.welded = self.sensor_cut = False
        self.cut_switches: set[int] = set()
        self.upset = self.misled = False
        self.doubted = not self.absolute  # A new board has yet to find an end.
        self._drift = 0.0  # the share of the stroke by which running by time may have missed
        self._starts_by_time = self._stray_pulses = 0

    # What happens to it

    def switch(self, now_s: float, on: bool) -> None:
        """Records that the motor was turned on or off."""
        if on:
            self.on_since_s = now_s
            self._starts_by_time += self._runs_by_time()
        elif self.on_since_s is not None:
            self._runs.append((self.on_since_s, now_s))
            self.on_since_s, self.stopped_s = None, now_s
            while self._runs[0][1] < now_s - 2 * PERIOD_S:
                self._runs.popleft()

    def _runs_by_time(self) -> bool:
        return self.sensor_cut or not self.sensed

    def drive(self, seconds: float, wind_m_s: float) -> None:
        """Records that the motor has been on for `seconds` more."""
        if self.jammed and not self.sensed:
            self._drift, self.misled = self._drift + seconds / self.travel_s, True
        elif self._runs_by_time():
            in_wind = allow.WIND_ERROR * (wind_m_s / allow.RATED_WIND_M_S) ** 2
            self._drift += (allow.SPEED_ERROR + in_wind) * seconds / self.travel_s

    def turn(self, angle: float) -> None:
        """Records a new true angle."""
        if angle != self.angle:
            # Pulses have no sign, so a reversal with the reed closed gains or loses one.
            self._stray_pulses += (angle > self.angle) != self._turned_forward
            self._turned_forward = angle > self.angle
        self.angle, self._share = angle, float(np.interp(angle, self._angles, self._shares))

    def add_stray_pulses(self, count: int) -> None:
        """Records pulses that did not come from the sensor."""
        self._stray_pulses += count

    def mislead(self) -> None:
        """Records travel of any length that no sensor saw, with the outputs off."""
        self._drift, self.misled = 1.0, True

    def mend_sensor(self) -> None:
        """Records that its sensor works again. From now on `upset` stands for what it missed."""
        self.sensor_cut = False
        if not self.misled:
            self._drift, self._starts_by_time = 0.0, 0

    def find_end(self) -> None:
        """Records that it has met an end in a way that the board can use."""
        self._drift, self._starts_by_time, self._stray_pulses = 0.0, 1 - self.sensed, 0
        self.upset = self.doubted = self.misled = False

    def reported(self, angle: float) -> None:
        """Takes the angle that the board reports. A correct one ends the allowance for `upset`."""
        if self.sensed and abs(angle - self.angle) < allow.SENSED_DEG / 2 and not self.spoiled:
            self.upset = False
            if self.misled:
                self._drift, self.misled = 0.0, False

    # What follows from that

    @property
    def spoiled(self) -> bool:
        """Whether a jam, a weld or a cut sensor wire is being injected."""
        return self.jammed or self.welded or self.sensor_cut

    def end(self) -> int | None:
        """Returns the end that it is at, if any."""
        reach = allow.SWITCH_REACH
        return 0 if self._share <= reach else 1 if self._share >= 1 - reach else None

    def switch_works(self, end: int | None) -> bool:
        """Returns whether that end has a switch, with a whole wire."""
        return end in self.switches.values() and end not in self.cut_switches

    def ran_s(self, since_s: float) -> float:
        """Returns the seconds of finished runs since `since_s`, at most two periods back."""
        return sum(max(0, end - max(start, since_s)) for start, end in self._runs)

    def off_by_deg(self, angle: float) -> float:
        """Returns how far it is from `angle`. Coasting past an end switch does not count."""
        low, high = self.ends
        return float(abs(max(low, min(high, angle)) - max(low, min(high, self.angle))))

    def degrees(self, share: float) -> float:
        """Returns the most that it turns in `share` of the stroke, either way from where it is."""
        reached = np.interp([self._share - share, self._share + share], self._shares, self._angles)
        return float(max(abs(reached - self.angle)))

    def drift_deg(self) -> float:
        """Returns the error that its feedback cannot rule out, even when nothing has upset it."""
        scatter = allow.COAST_SCATTER_S * sqrt(self._starts_by_time) / self.travel_s
        steps = 1 + self._stray_pulses * self.counted
        return self.degrees(self._drift + scatter + steps * self._step)

    def slack_deg(self) -> float:
        """Returns the error, in degrees, that the board may have without reporting a fault."""
        upset = self.upset and not self.absolute
        return allow.SENSED_DEG + allow.UPSET_DEG * upset + self.drift_deg()
