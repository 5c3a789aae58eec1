"""Where a shutter and its slats are believed to be, worked out from the time that it has run.

Any run first turns a venetian blind's slats: to closed (0) going down, and to level (100) going
up. From closed, a roller shutter next lifts its slats apart, which counts as the positions from 0
to 1. Only then does the bottom move. A plain shutter or door takes no time for either.
"""

from .. import const
from ..setpoint import Setpoint, Stop
from ._direction import FORWARD, REVERSE, towards

SHORTEST_RUN_MS = 250  # A relay and a motor take some 150 ms to get going.
_NEAR_TILT = const(4)  # per cent; a smaller turn of the slats is not worth a run


def _least_step(whole_s: float) -> int:
    """The smallest step worth a run, in whole per cent of a movement that takes `whole_s`."""
    return min(100, -(-100 * SHORTEST_RUN_MS // round(1000 * whole_s)))


def _gather(present: float | None, goal: float | None, least: int) -> float | None:
    if present is None or goal is None or goal == 100 or not 0 < abs(goal - present) < least:
        return goal
    return present if goal > present else max(0, present - least)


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
        self.least_turn = _least_step(settings.get("tilt_s", 1))
        slats_s = settings.get("tilt_s", 0) + settings.get("lift_s", 0)
        self.least_travel = _least_step(min(self.ms_per_cent) / 10 - slats_s)

    def too_short(self, direction: int, time: float) -> bool:
        """Whether a run of this length is too short for a relay and a motor to make."""
        return round(time * self.ms_per_cent[direction]) < SHORTEST_RUN_MS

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
    position if it moves the bottom, a tilt if it only turns the slats, and neither for an overrun.
    """

    def __init__(self, direction: int, time_per_cent: float, goal: Setpoint) -> None:
        self.direction, self.time_per_cent, self.goal = direction, time_per_cent, goal

    def changes_position(self) -> bool:
        return self.goal.position is not None

    def seeks_end(self) -> bool:
        return self.goal.position in (0, 100)


class ShutterEstimate:
    """`position` in per cent open and `tilt`, each None when it is not known. `overrun_ms` is how
    much a door has yet to run on past its closed switch. An estimate is never changed: each step
    makes a new one."""

    def __init__(
        self, timing: Timing, position: float | None, tilt: float | None, overrun_ms: int = 0
    ) -> None:
        self._timing, self.position, self.overrun_ms = timing, position, overrun_ms
        self.tilt = tilt if timing.has_tilt else None

    def at(self, position: float | None) -> "ShutterEstimate":
        """The estimate at rest at `position`. Fully open means level slats, and a shutter that
        could be anywhere could have any tilt."""
        tilt = None if position is None else 100 if position == 100 else self.tilt
        return ShutterEstimate(self._timing, position, tilt, self.overrun_ms)

    def owing(self, overrun_ms: int) -> "ShutterEstimate":
        """The same estimate with another `overrun_ms`."""
        return ShutterEstimate(self._timing, self.position, self.tilt, overrun_ms)

    def gathered(self, shade: Setpoint, position_follows: bool, tilt_follows: bool) -> Setpoint:
        """`shade`, with no step of following that is too short for the motor. So that the sun stays
        out, a small step towards closed is made larger, and one towards open waits, unless it is
        the last."""
        position, tilt = shade.position, shade.tilt
        if position_follows:
            position = _gather(self.position, position, self._timing.least_travel)
        if tilt_follows and position == self.position:
            tilt = _gather(self.tilt, tilt, self._timing.least_turn)
        return Setpoint(position, tilt)

    def next_move(self, target: Setpoint, lowest: int, highest: int) -> ShutterMove | None:
        """The next run towards `target`, or None if there is none to make. Limits allow the
        positions from `lowest` to `highest`, which decides at which end it may home."""
        if target.position is not None and self.position is None:
            opens = lowest > 0 or (highest == 100 and target.position >= 50)
            return ShutterMove(FORWARD if opens else REVERSE, 100, Setpoint(100 if opens else 0))
        if self.position is None:
            return None
        if target.position is not None and target.position != self.position:
            move = self._step(self.position, target.position, lowest, highest)
            if move:
                return move
        closes, tilt = target.position == 0 and not isinstance(target, Stop), target.tilt
        if closes and self.overrun_ms:
            time = self.overrun_ms / self._timing.ms_per_cent[REVERSE]
            return ShutterMove(REVERSE, time, Setpoint())
        if closes and tilt is None:
            tilt = 0  # Closed means closed slats too, unless a tilt is given.
        if tilt is None or not self._timing.has_tilt or self.position == 100:
            return None
        return self._turn(tilt)

    def _step(self, start: float, goal: float, lowest: int, highest: int) -> ShutterMove | None:
        """The run to `goal`. One that is too short waits until later steps have added to it, unless
        the shutter is outside its limits: then it goes further."""
        move = self._travel(start, goal)
        while not move.seeks_end() and self._timing.too_short(move.direction, move.time_per_cent):
            goal = int(goal) + (1 if move.direction == FORWARD else -1)
            if lowest <= start <= highest or not lowest <= goal <= highest:
                return None
            move = self._travel(start, goal)
        return move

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
        # A turn that is too short is made as two longer ones: past the goal or away, and then back.
        least = self._timing.least_turn
        step = least if tilt > self.tilt else -least
        for goal in (tilt, tilt + step, self.tilt - step):
            if 0 <= goal <= 100 and abs(goal - self.tilt) >= least:
                direction = towards(goal, self.tilt)
                time = abs(goal - self.tilt) / 100 * full_turn[direction]
                return ShutterMove(direction, time, Setpoint(None, goal))
        return None

    def _turning_time(self, direction: int) -> float:
        """How long the slats turn, before a run in `direction` moves the bottom."""
        left = 100 if self.tilt is None else abs(100 * direction - self.tilt)
        return left / 100 * self._timing.full_turn[direction]

    def after(self, move: ShutterMove, ran_ms: int) -> "ShutterEstimate":
        """The estimate once `move` has run for `ran_ms`."""
        time = ran_ms / self._timing.ms_per_cent[move.direction]
        position = self._position_after(move, time) if move.changes_position() else self.position
        tilt = self._tilt_after(move, time)
        return ShutterEstimate(self._timing, position, tilt, self.overrun_ms)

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
