"""Judges one run of a motor from its readings: when to stop it, and what it measured."""

from bisect import bisect_right
from dataclasses import dataclass
from enum import Enum, auto
from statistics import linear_regression, median
from typing import Any, NamedTuple

_PRESS_MS = 60  # A switch must read as pressed for this long to stop a run.
_RELEASE_MS = 300  # It may chatter for this long as the motor leaves it.
_NO_PULSE_MS = 1000
# A potentiometer is still when its medians over two windows differ by less than _POT_STILL. A
# window is long enough for a motor of the site's speed to move it by _POT_WINDOW_TRAVEL.
_POT_STILL, _POT_WINDOW_TRAVEL = 0.12, 0.6  # per cent of full scale
_SHORTEST_WINDOW_MS, _LONGEST_WINDOW_MS = 750, 5000
_FEWEST_FITTED = 10  # readings


class Stop(Enum):
    """Why a run ended."""

    ASKED = auto()  # The user stopped it, or its time was up.
    STILL = auto()  # Its position sensor showed no more motion.
    SWITCH = auto()
    FALSE_SWITCH = auto()  # A switch read as pressed, but no longer did once the motor had stopped.
    STUCK_SWITCH = auto()  # The switch that it was leaving stayed pressed.
    HELD = auto()  # The tracker's hold contact came on.
    LINK_LOST = auto()  # The PC fell silent, so the board stopped the motor itself.


@dataclass
class Travel:
    """One run of a motor, from the switch that it left to the one that it met, if it has them.

    `first` and `last` are the position sensor's readings at its start and end: per cent for a
    potentiometer, or the pulses counted since the start.
    """

    seconds: float
    first: float
    last: float
    switch: int | None  # The end switch that stopped the run: 0 is the first and 1 the last.
    stop: Stop = Stop.ASKED


class Reading(NamedTuple):
    """An axis's inputs at `ms` into a run. `sensor` is in per cent, or in pulses so far."""

    ms: int
    sensor: float
    pressed: list[bool]  # the first and the last end switch


def _settled(readings: list[Reading]) -> Reading:
    """One reading in place of several that were taken at rest, free of noise and glitches."""
    votes = [sum(each.pressed[end] for each in readings) for end in (0, 1)]
    sensor = median(each.sensor for each in readings)
    return Reading(readings[0].ms, sensor, [2 * count > len(readings) for count in votes])


class RunLog:
    """The readings of one run of `axis`, from those that were taken at rest `before` it.

    `way` is 0 for reverse and 1 for forward. It is None while the motor's direction is not known.
    """

    def __init__(self, axis: dict[str, Any], way: int | None, before: list[Reading]) -> None:
        self._axis = axis
        self._readings = [_settled(before)._replace(ms=0)]
        pressed = self._readings[0].pressed
        self._leaving = [end for end in (0, 1) if pressed[end] and end != way]
        self._switch = way if way is not None and pressed[way] else None
        # These index the readings at which a switch was left and met. Timing the stroke between
        # them leaves out the distance by which the motor overshoots each switch.
        self._left: int | None = None
        self._met = 0

    @property
    def blocked(self) -> bool:
        """Whether the switch ahead is pressed already, so that the motor must not start."""
        return self._switch is not None

    def add(self, reading: Reading) -> Stop | None:
        """Takes the next reading. Returns the reason to stop the motor, if there is one."""
        self._readings.append(reading)
        return self._switch_stop() or (Stop.STILL if self._is_still() else None)

    def _steady_since(self, end: int, pressed: bool, least_ms: int) -> int | None:
        """The index from which a switch has read as `pressed`, if that is `least_ms` ago."""
        readings, index = self._readings, len(self._readings)
        while index and readings[index - 1].pressed[end] == pressed:
            index -= 1
        steady = index < len(readings) and readings[-1].ms - readings[index].ms >= least_ms
        return index if steady else None

    def _switch_stop(self) -> Stop | None:
        # A switch should let go within a second and 2 % of the stroke.
        leave_by_ms = 1000 + self._axis["lag_ms"] + 20 * self._axis["travel_s"]
        latest = self._readings[-1]
        # The switches may be swapped, so either one ends the run.
        for end in (0, 1):
            if end not in self._leaving:
                if met := self._steady_since(end, True, _PRESS_MS):
                    self._switch, self._met = end, met
                    return Stop.SWITCH
            elif left := self._steady_since(end, False, _RELEASE_MS):
                self._leaving.remove(end)
                self._left = left
            elif latest.pressed[end] and latest.ms > leave_by_ms:
                self._switch = end
                return Stop.STUCK_SWITCH
        return None

    def _sensed(self, after_ms: float, until_ms: float) -> list[float]:
        """The sensor's readings over a span of time, and the last one before it."""
        start, end = (
            bisect_right(self._readings, ms, key=lambda each: each.ms)
            for ms in (after_ms, until_ms)
        )
        return [each.sensor for each in self._readings[start - 1 : end]]

    def _is_still(self) -> bool:
        axis, now_ms = self._axis, self._readings[-1].ms
        powered_ms = now_ms - axis["lag_ms"]
        if "pulse_pin" in axis and powered_ms > _NO_PULSE_MS:
            return len(set(self._sensed(now_ms - _NO_PULSE_MS, now_ms))) == 1
        if "pot_pin" not in axis:
            return False
        ms_per_cent = 1000 * axis["travel_s"] / abs(axis["pot"][1] - axis["pot"][0])
        window_ms = _POT_WINDOW_TRAVEL * ms_per_cent
        window_ms = max(_SHORTEST_WINDOW_MS, min(_LONGEST_WINDOW_MS, window_ms))
        if powered_ms <= 2 * window_ms:
            return False
        earlier = median(self._sensed(now_ms - 2 * window_ms, now_ms - window_ms))
        return abs(median(self._sensed(now_ms - window_ms, now_ms)) - earlier) < _POT_STILL

    def travel(self, stop: Stop, after: list[Reading]) -> Travel:
        """What the run measured, given why it stopped and the readings at rest `after` it."""
        readings, rest = self._readings, _settled(after)
        start, end = readings[0], rest._replace(ms=readings[-1].ms)
        if self._left:
            start = self._smoothed(self._left)
        else:
            start = start._replace(ms=self._axis["lag_ms"])
        switch = self._switch
        if stop is Stop.SWITCH and switch is not None:
            if rest.pressed[switch]:
                end = self._smoothed(self._met)
            else:
                stop = Stop.FALSE_SWITCH
        elif stop in (Stop.ASKED, Stop.STILL):
            # The user may be quicker than the debounce, or the motor may coast onto the switch.
            met = (each for each in (0, 1) if rest.pressed[each] and each not in self._leaving)
            switch = next(met, None)
            stop = stop if switch is None else Stop.SWITCH
        origin = start.sensor if "pulse_pin" in self._axis else 0
        seconds = max(0, self._duration_ms(start, end)) / 1000
        return Travel(seconds, start.sensor - origin, end.sensor - origin, switch, stop)

    def _smoothed(self, index: int) -> Reading:
        """A reading whose sensor value is the median of it and its neighbours."""
        reach = min(2, index, len(self._readings) - 1 - index)
        near = self._readings[index - reach : index + reach + 1]
        return self._readings[index]._replace(sensor=median(each.sensor for each in near))

    def _duration_ms(self, start: Reading, end: Reading) -> float:
        """The time in motion. With a sensor, it is the distance over the fitted speed, which
        leaves out the motor's lag and the time that it took to see it stop."""
        low, high = sorted((start.sensor, end.sensor))
        margin = max(0.02 * (high - low), 0.5)
        moving = [each for each in self._readings if low + margin < each.sensor < high - margin]
        if len(moving) >= _FEWEST_FITTED:
            fit = linear_regression([each.ms for each in moving], [each.sensor for each in moving])
            if fit.slope:
                return min(end.ms, (high - low) / abs(fit.slope))
        return end.ms - start.ms
