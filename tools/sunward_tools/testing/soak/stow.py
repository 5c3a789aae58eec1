"""The oracle's rule for a gale: an axis that can move is stowed in time, and stays stowed."""

from collections import Counter
from collections.abc import Callable
from math import inf

from . import allowances as allow
from .axes import Axis
from .causes import Cause
from .drives import Drive
from .service import Service

# These keep an axis from being judged in a gale. The last is a power cut before its time is up.
NOT_JUDGED = _JAMMED, _WELDED, _PASSES_FOR_JAM, _HELD, _CUT_SHORT = (
    "jammed",
    "welded",
    "no pulses",
    "held",
    "cut short",
)


def _tolerance_deg(axis: Axis, goal: float) -> float:
    """Returns how far from `goal` a stowed axis may be."""
    at_end = axis.ends.index(goal) if goal in axis.ends else None
    if axis.switch_works(at_end):
        return allow.POINTING_DEG  # It has only to run until it meets the switch.
    doubt_deg = axis.drift_deg()
    if axis.upset or axis.sensor_cut:
        doubt_deg += allow.STOW_DOUBT_DEG
    unguarded = [
        angle
        for end, angle in enumerate(axis.ends)
        if not (axis.end_stops or axis.switch_works(end))
    ]
    # It keeps clear of an end at which nothing would stop it, by as much as it may be wrong.
    clearance_deg = max([0.0] + [doubt_deg - abs(angle - goal) for angle in unguarded])
    return allow.POINTING_DEG + doubt_deg + clearance_deg


class Stow:
    """Checks the true angles of `drives` against `goals` for as long as `wind` calls for a stow.

    No fault that the board shows, and no motion, suspends the check. `fail` is called with a kind
    and a message for each broken rule. Times are seconds from the start of the run.

    Attributes:
        outcomes: For each gale and axis, "judged", or what kept the axis from being judged.
        worst_deg: The farthest from its goal that a judged axis was.
    """

    def __init__(
        self,
        drives: list[Drive],
        goals: list[float],
        wind: Cause,
        service: Service,
        fail: Callable[[str, str], None],
    ) -> None:
        self._drives, self._wind, self._service, self._fail = drives, wind, service, fail
        self._goals = dict(zip(drives, goals, strict=False))
        self.outcomes: Counter[str] = Counter()
        self.worst_deg = 0.0
        # These describe the present gale.
        self._outcome: dict[Drive, str] = {}
        self._strokes: dict[Drive, float] = {}
        self._stowed_s: dict[Drive, float] = {}
        self._stowed_deg: dict[Drive, float] = {}  # how far from its goal it was then
        self._dead_sensors: set[Drive] = set()
        self._failed: set[Drive] = set()

    def pass_time(self, from_s: float, to_s: float) -> None:
        """Checks the time between two events, through which the board was running."""
        until_s = min(to_s, self._wind.sure_until_s)
        if max(from_s, self._wind.sure_from_s) <= until_s:
            for drive in self._drives:
                self._note_doubt(drive)
            for drive in self._drives:
                self._judge(drive, until_s)
        calm = self._wind.state(to_s) is False
        for drive in self._drives:
            if not drive.ran_without_pulses:
                self._dead_sensors.discard(drive)
            elif calm:
                self._dead_sensors.add(drive)
            drive.may_run_by_time = drive in self._dead_sensors and not calm
        if self._outcome and to_s > self._wind.sure_until_s:
            self.outcomes.update(self._outcome.values())
            self._outcome, self._strokes, self._stowed_s, self._failed = {}, {}, {}, set()

    def _note_doubt(self, drive: Drive) -> None:
        axis = drive.axis
        if axis.doubted or axis.sensor_cut or axis.cut_switches or not axis.sensed:
            self._strokes[drive] = allow.HOMING_STROKES

    def _allowed_s(self) -> float:
        """Returns the time that a stow may take, from the moment that nothing is in its way."""
        travel_s = sum(self._strokes.get(each, 1) * each.axis.travel_s for each in self._drives)
        return float(travel_s / (1 - allow.WIND_ERROR) + allow.STOW_MARGIN_S)

    def _obstacle(self, drive: Drive) -> str | None:
        """Returns what keeps any software from stowing the axis just now."""
        axis = drive.axis
        if axis.jammed or axis.welded:
            return _JAMMED if axis.jammed else _WELDED
        if axis.counted and axis.sensor_cut and drive not in self._dead_sensors:
            return _PASSES_FOR_JAM
        return None

    def _judge(self, drive: Drive, now_s: float) -> None:
        axis, goal, obstacle = drive.axis, self._goals[drive], self._obstacle(drive)
        off_deg, tolerance_deg = axis.off_by_deg(goal), _tolerance_deg(axis, goal)
        from_s = max(self._wind.sure_from_s, self._service.maybe_held_until_s)
        if self._outcome.get(drive) != "judged":
            waiting = _HELD if from_s > self._wind.sure_from_s else _CUT_SHORT
            so_far = self._outcome.get(drive, _CUT_SHORT)
            self._outcome[drive] = obstacle or (waiting if so_far == _CUT_SHORT else so_far)
        if obstacle:
            tried_s = max(from_s, axis.stopped_s, axis.on_since_s or -inf)
            overdue = now_s > tried_s + allow.GALE_PAUSE_S + self._allowed_s()
            if overdue and off_deg > tolerance_deg and axis.sensed and not axis.welded:
                self._fail_once(drive, f"has not been tried for {now_s - tried_s:.0f} s")
            return
        # A fault that ended while the wind was still below its threshold leaves no pause running.
        paused = drive.freed_s > self._wind.called_s
        from_s = max(from_s, drive.freed_s + allow.GALE_PAUSE_S * paused)
        # A mended switch at the goal makes the rule stricter, and the axis needs time to meet it.
        at_goal = goal in axis.ends and axis.switch_works(axis.ends.index(goal))
        changed_s = max(drive.freed_s, drive.switch_mended_s if at_goal else -inf)
        from_s = max(from_s, changed_s)
        # Once it is stowed, neither a reset nor a doubtful signal gives it time to move again.
        stays = self._stowed_s.get(drive, -inf) > changed_s
        if stays and not axis.sensor_cut:
            tolerance_deg = min(tolerance_deg, self._stowed_deg[drive] + allow.POINTING_DEG)
        elif stays or now_s > from_s + self._allowed_s():
            self._stowed_s[drive], self._stowed_deg[drive] = now_s, off_deg
        else:
            return
        self._outcome[drive] = "judged"
        self.worst_deg = max(self.worst_deg, off_deg)
        if off_deg > tolerance_deg:
            text = f"is at {axis.angle:.1f}°, not within {tolerance_deg:.1f}° of {goal}°"
            self._fail_once(drive, text)

    def _fail_once(self, drive: Drive, text: str) -> None:
        if drive not in self._failed:
            self._failed.add(drive)
            self._fail("stow", f"in a gale, {drive.name} {text}")
