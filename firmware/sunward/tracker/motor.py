"""An axis turned by a reversible motor: which run to make next, and making it."""

from .. import const
from .motor_run import Run
from .reckoning import NEAR_END, Reckoning, along

_WHOLE_WAY = const(1.15)  # strokes that are sure to reach an end, from anywhere


class Motor(Reckoning):
    """The drive runs it."""

    def start(self, angle: float | None, least_deg: float, urgent: bool) -> int | None:
        """Begins the next run towards `angle`, or with None towards an end.

        Returns the milliseconds until it should be asked again; 0 if it is there; None if it
        may not move.
        """
        ms, stroke = self._context.clock.ms, self.stroke
        self._sense()
        self.waiting = None
        plan = self._plan(angle, max(self._least, least_deg / self.span_deg))
        if not plan:
            return None if self.waiting else 0
        way, expected, distance = plan
        need_ms = round(expected * self._feedback.travel_ms[way]) + self._feedback.lag_ms
        most_ms = 2 * need_ms + round(3 * distance * self._feedback.travel_ms[way])
        most_ms += self._feedback.patience_ms(way)  # or a short run could never be seen to stall
        if not urgent:
            most_ms = min(most_ms, stroke.duty.left_ms(ms) - 100)
        if self.given_up() or ms < self._retry_ms:
            self.waiting = "gave up until tomorrow" if self.given_up() else "about to try again"
        elif most_ms < min(need_ms, stroke.duty.budget_ms // 4):
            self.waiting = "cooling down"
        if self.waiting:
            return None
        if ms < self._free_ms:
            return self._free_ms - ms
        if self._noted != (way, self._goal):
            self._noted, run_ms = (way, self._goal), min(need_ms, most_ms)
            reach = min(expected, run_ms / self._feedback.travel_ms[way])
            stroke.keep(along(stroke.position or 0, way, reach), run_ms)
        if not self._context.store.urgent:
            self.run = Run(self._bridge, self._feedback, self._pressed, way, distance, most_ms)
            self.counting = self._feedback.counts
            self.run.start(ms)
        return 1

    def _plan(self, angle: float | None, least: float) -> tuple[int, float, float] | None:
        """The way, how far that is expected to be, and how far it may go."""
        stroke, position = self.stroke, self.stroke.position
        goal = None if angle is None else stroke.at(max(self.limits[0], min(self.limits[1], angle)))
        if position is None and not self.homes:
            self.waiting = "its position is not known"
            return None
        if position is None or goal is None:
            return self._plan_homing(position if goal is None else goal)
        self._home_left = 0.0
        if not self._ends:  # nothing would stop it, so it keeps clear by as much as it may be out
            goal = max(min(stroke.doubt, 0.5), min(max(1 - stroke.doubt, 0.5), goal))
        gap, way = abs(goal - position), int(goal > position)
        if goal == self._reached:
            # An end stop may come a little before the potentiometer's last reading.
            least = max(3 * least, NEAR_END * self._stopped_short)
        if gap <= least or self._pressed(way):
            return None
        self._goal, self._to_end = goal, way in self.homes and abs(goal - way) < 0.002
        if not self._to_end:
            return way, gap, max(gap / 2, gap - self._coast)
        beyond = gap + stroke.doubt + NEAR_END  # running on takes up whatever was wrong
        return way, beyond, _WHOLE_WAY if self._tells_end(way) else beyond

    def _plan_homing(self, near: float | None) -> tuple[int, float, float] | None:
        position = self.stroke.position
        if position is not None and self.stroke.homed == self.night:
            return None
        if not self._home_left:
            self._home_way = min(self.homes, key=lambda way: abs(way - (near or 0)))
            self._home_left = _WHOLE_WAY
        way, self._goal, self._to_end = self._home_way, None, True
        if self._pressed(way) and not self._pressed(1 - way):
            self._found(way)
            self.stroke.homed = self.night
            self.stroke.keep()
            return None
        if self._stalled_at is not None and not self._backed_off:
            self._to_end = False  # a jam holds it both ways, and an end only one
            return 1 - way, NEAR_END, NEAR_END
        known = position is not None and self._tells_end(way)
        return (
            way,
            abs(way - (position or 0)) + NEAR_END if known else self._home_left,
            self._home_left,
        )

    def advance(self, ms: int, wanted: bool) -> int:
        """While it runs. Milliseconds until the next look, or 0 once it is at rest."""
        run = self.run
        assert run
        # Flash cannot be written while pulses are counted, so it makes way for a write.
        if not wanted or (self.counting and self._context.store.urgent):
            run.stop(ms)
        wait_ms = run.step(ms)
        if not wait_ms:
            self._finish(run)
        return wait_ms

    def call_off(self) -> None:
        """If the run that flash announces is not to be made after all."""
        if self._noted and not self.run:
            self._noted = None
            self.stroke.keep()

    def safe(self) -> None:
        run, ms = self.run, self._context.clock.ms
        try:
            if run:
                run.stop(ms)
                self._finish(run)
        finally:
            self.run, self.counting = None, False
            self._bridge.stop()

    def describe(self) -> dict:
        running = self.run and not self.run.outcome
        return dict(
            super().describe(),
            state=("reverse", "forward")[self.run.way] if self.run and running else "at rest",
            why=self.waiting or ("finding an end" if running and self._goal is None else None),
            angle=self.angle,
        )
