"""Steers a mount whose first axis is slow, through the swings that forecast.py plans."""

from .. import const
from .forecast import PAUSE_STEPS, STEP_S, Forecast, without_swing
from .mount import travel

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from .tracker import Tracker

    Pose = tuple[float, float]

_LEAST_STEPS = const(4)  # Tracking starts a little before the sun is up.
_MOST_STEPS = const(216)  # 18 hours, for a sun that does not set
_PLAN_LIFE_S = const(21600)  # A swing that is further off than this is planned again first.
_PLANNING_MS = const(10)
_CHECK_MS = const(5000)
_NEAR_DEG = const(30)  # From this close to its goal, ordinary tracking takes over.
_LONGEST_LEG_DEG = const(15)
_SHORTEST_LEG_S = const(4)  # An axis makes no move of only a pulse or two.
_LEG_S = const(140)  # times the duty; eight legs fit in its limit, with some to spare


class SwingPlanner:
    """Stands in for `tracker.follow`. `pace` is the first axis's speed in degrees a second, and its
    duty.

    A swing is made in short legs. Between them the second axis leans as near to the sun as it can,
    and a power cut loses only part of one leg. Nothing is stored: after a reset, the plan is made
    again from where the mount is.
    """

    def __init__(self, tracker: "Tracker", pace: tuple[float, float]) -> None:
        self._tracker, self._pace = tracker, pace
        deg_s, duty = pace
        leg_deg = min(_LONGEST_LEG_DEG, deg_s * duty * _LEG_S)
        self._leg_deg = max(leg_deg, deg_s * _SHORTEST_LEG_S, 1)
        self._held = (0.0, 0.0)  # where it should be until it leaves
        self.forget()

    def forget(self) -> None:
        """Drops the plan, because something else has moved the mount or may do so."""
        self._planning: Iterator[None] | None = None
        self._goal: Pose | None = None  # on the far side of the planned swing, if there is one
        # These are Unix times. It leaves for `_goal` at `_leave`, which is right at `_end`.
        self._made = self._expires = self._leave = self._end = 0

    def follow(self, seen: tuple[float, float]) -> int:
        """Queues any move that is due. Returns the milliseconds until it should be asked again."""
        tracker = self._tracker
        now, here, aim = tracker.context.clock.now, tracker.pose(), tracker.aim(seen)
        assert now
        if not here:
            self.forget()
            return tracker.follow(seen)
        if not self._made <= now < self._expires:
            self.forget()
            self._made, self._expires = now, now + STEP_S
            self._planning = self._plan(aim, here)
        if self._planning:
            for _ in self._planning:
                return _PLANNING_MS
            self._planning = None

        goal = tracker.mount.pose(aim, here, tracker.slack)
        if self._goal and now < self._leave:
            held = self._held = without_swing(tracker.mount, aim, goal, self._held)
            soon = now >= self._leave - PAUSE_STEPS * STEP_S
            if soon and (held[0] - here[0]) * (self._goal[0] - here[0]) < 0:
                return self._approach(here[0], aim, here)
            if held is not goal:
                return self._approach(held[0], aim, here)
            return min(self._keep_up(goal, seen, here), 1000 * (self._leave - now))
        if self._goal and now < self._end:
            return self._approach(self._goal[0], aim, here)
        if self._goal:
            goal = self._goal = tracker.mount.pose(aim, self._goal, tracker.slack)
            if self._is_near(goal, here):
                self.forget()  # The swing is over, and there may be another.
        return self._keep_up(goal, seen, here)

    def _plan(self, aim: "Pose", here: "Pose") -> "Iterator[None]":
        """Makes the plan, a little in each pass of the loop."""
        tracker, start = self._tracker, self._made
        sun = tracker.context.sun
        assert sun
        goal = tracker.goal(aim, here)
        forecast = Forecast(tracker.mount, self._pace, here, goal, tracker.slack)
        while forecast.steps < _MOST_STEPS:
            yield
            seen = sun.position(start + forecast.steps * STEP_S + STEP_S // 2)
            parks = seen[1] < tracker.settings["park_below"] and forecast.steps >= _LEAST_STEPS
            if parks or not forecast.add(tracker.aim(seen), seen[1]):
                break
        plan = yield from forecast.choose()
        life_s = forecast.steps * STEP_S
        if plan and plan[0] * STEP_S < _PLAN_LIFE_S:
            self._expires = start + life_s
        else:
            self._expires = start + min(life_s, _PLAN_LIFE_S // 2)
        if plan:
            leave, end, self._goal = plan
            self._held = goal if end else here
            self._leave, self._end = start + leave * STEP_S, start + end * STEP_S + STEP_S // 2

    def _is_near(self, goal: "Pose", here: "Pose") -> bool:
        return abs(goal[0] - here[0]) <= _LONGEST_LEG_DEG and travel(goal, here) <= _NEAR_DEG

    def _keep_up(self, goal: "Pose", seen: tuple[float, float], here: "Pose") -> int:
        """Tracks as any mount does if it is near `goal`, and otherwise catches up."""
        if self._is_near(goal, here):
            return self._tracker.follow(seen)
        return self._approach(goal[0], self._tracker.aim(seen), here)

    def _approach(self, turn: float, aim: "Pose", here: "Pose") -> int:
        """Queues the best lean for where the mount is, and one leg towards `turn`."""
        tracker, legs = self._tracker, []
        _, best = tracker.mount.at_turn(here[0], aim, here[1])
        if abs(best[1] - here[1]) > tracker.deadband:
            legs.append((1, best[1]))
        if abs(turn - here[0]) > tracker.deadband:
            legs.append((0, max(here[0] - self._leg_deg, min(here[0] + self._leg_deg, turn))))
        tracker.travel_by(legs)
        return _CHECK_MS
