"""Where a shutter and its slats are believed to be, worked out from the time that it has run.

Any run first turns a venetian blind's slats: to closed (0) going down, and to level (100) going
up. From closed, a roller shutter next lifts its slats apart, which counts as the positions from 0
to 1. Only then does the bottom move. A plain shutter or door takes no time for either.
"""

from .. import const
from ..setpoint import Setpoint, Stop
from ._direction import FORWARD, REVERSE, towards

_NEAR_TILT = const(4)  # per cent; a smaller turn of the slats is not worth a run


class Timing:
    """A shutter's speeds, from its `settings`. Times are in per cent of a whole run's time, and
    pairs are for down and up."""

    def __init__(self, settings: dict) -> None:
        up_s = settings["travel_s"]
        self.ms_per_cent = (10 * settings.get("down_travel_s", up_s), 10 * up_s)
        self.has_tilt = "tilt_s" in settings
        self.lift = 100 * settings.get("lift_s", 0) / up_s
        # Slats turn at one pace, even if the shutter drops faster than it rises.
        self.full_turn = [1000 * settings.get("tilt_s", 0) / ms for ms in self.ms_per_cent]

    def from_closed(self, position: float, direction: int) -> float:
        """The time between closed and `position`, less the turning of the slats."""
        return min(position, 1) * self.lift + position * self._time_per_cent(direction)

    def position_at(self, time: float, direction: int) -> float:
        """The inverse of `from_closed`. Only a run to an end may claim 0 or 100."""
        lifted = self.from_closed(1, direction)
        if self.lift and time < lifted:
            return max(0.01, round(time / lifted, 2))
        return max(1, min(99, round((time - self.lift) / self._time_per_cent(direction))))

    def _time_per_cent(self, direction: int) -> float:
        return (100 - self.full_turn[direction] - self.lift) / 100


class ShutterMove:
    """One run in `direction`, for `time_per_cent` of a whole run's time. Its `goal` has a
    position if it moves the bottom, and otherwise only a tilt."""

    def __init__(self, direction: int, time_per_cent: float, goal: Setpoint) -> None:
        self.direction, self.time_per_cent, self.goal = direction, time_per_cent, goal

    def changes_position(self) -> bool:
        return self.goal.position is not None

    def seeks_end(self) -> bool:
        return self.goal.position in (0, 100)


class ShutterEstimate:
    """`position` in per cent open and `tilt`, each None when it is not known. An estimate is
    never changed: each step makes a new one."""

    def __init__(self, timing: Timing, position: float | None, tilt: float | None) -> None:
        self._timing, self.position = timing, position
        self.tilt = tilt if timing.has_tilt else None

    def at(self, position: float | None) -> "ShutterEstimate":
        """The estimate at rest at `position`. Fully open means level slats, and a shutter that
        could be anywhere could have any tilt."""
        if position is None:
            return ShutterEstimate(self._timing, None, None)
        return ShutterEstimate(self._timing, position, 100 if position == 100 else self.tilt)

    def next_move(self, target: Setpoint, lowest: int, highest: int) -> ShutterMove | None:
        """The next run towards `target`, or None if there is none to make. Limits allow the
        positions from `lowest` to `highest`, which decides at which end it may home."""
        if target.position is not None and self.position is None:
            opens = lowest > 0 or (highest == 100 and target.position >= 50)
            return ShutterMove(FORWARD if opens else REVERSE, 100, Setpoint(100 if opens else 0))
        if self.position is None:
            return None
        if target.position is not None and target.position != self.position:
            return self._travel(self.position, target.position)
        tilt = target.tilt
        if tilt is None and target.position == 0 and not isinstance(target, Stop):
            tilt = 0  # Closed means closed slats too, unless a tilt is given.
        if tilt is None or not self._timing.has_tilt or self.position == 100:
            return None
        return self._turn(tilt)

    def _travel(self, start: float, goal: float) -> ShutterMove:
        timing, direction = self._timing, towards(goal, start)
        time = abs(timing.from_closed(goal, direction) - timing.from_closed(start, direction))
        return ShutterMove(direction, self._turning_time(direction) + time, Setpoint(goal))

    def _turn(self, tilt: float) -> ShutterMove | None:
        full_turn = self._timing.full_turn
        if self.tilt is None:
            # Closing the slats is the only way to learn their tilt.
            return ShutterMove(REVERSE, full_turn[REVERSE], Setpoint(None, 0))
        if abs(tilt - self.tilt) <= _NEAR_TILT:
            return None
        direction = towards(tilt, self.tilt)
        time = abs(tilt - self.tilt) / 100 * full_turn[direction]
        return ShutterMove(direction, time, Setpoint(None, tilt))

    def _turning_time(self, direction: int) -> float:
        """How long the slats turn, before a run in `direction` moves the bottom."""
        left = 100 if self.tilt is None else abs(100 * direction - self.tilt)
        return left / 100 * self._timing.full_turn[direction]

    def after(self, move: ShutterMove, ran_ms: int) -> "ShutterEstimate":
        """The estimate once `move` has run for `ran_ms`."""
        time = ran_ms / self._timing.ms_per_cent[move.direction]
        position = self._position_after(move, time) if move.changes_position() else self.position
        return ShutterEstimate(self._timing, position, self._tilt_after(move, time))

    def _position_after(self, move: ShutterMove, time: float) -> float | None:
        timing, direction, position = self._timing, move.direction, self.position
        if position is None:
            return None
        turning = self._turning_time(direction)
        if time <= turning:
            # Fully open means level slats, so one that has begun to close them is not.
            return 99 if position == 100 and turning and direction == REVERSE else position
        travel = time - turning if direction == FORWARD else turning - time
        return timing.position_at(timing.from_closed(position, direction) + travel, direction)

    def _tilt_after(self, move: ShutterMove, time: float) -> float | None:
        direction, tilt, goal = move.direction, self.tilt, move.goal.tilt
        if time >= 0.999 * self._turning_time(direction):
            tilt = 100 * direction
        elif tilt is not None:
            turned = 100 * time / self._timing.full_turn[direction]
            tilt = round(tilt + turned if direction == FORWARD else tilt - turned)
        # One pass of the loop is a few per cent of tilt, so a second try would do no better.
        if goal is not None and tilt is not None and abs(tilt - goal) <= 2 * _NEAR_TILT:
            return goal
        return tilt
