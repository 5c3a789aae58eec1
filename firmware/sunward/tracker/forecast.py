"""Looks along the sun's path for the next swing of a slow first axis, and picks when to make it.

A swing is a turn that the motor cannot keep up with: the sun passes near the zenith, or crosses the
end of the axis's range so that the axis must go the long way round. Each possible start is tried on
a model of the motor, and the one that loses the least sunlight wins.
"""

from math import cos, exp, radians, sin

from .. import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    from .mount import Mount

    Pose = tuple[float, float]

STEP_S = 300  # between two samples of the path
PAUSE_STEPS = 2  # For this long before a swing, it does not follow the sun the opposite way.
_PERIOD_STEPS = const(4)  # in the twenty minutes of a duty limit
_FAR_DEG = const(90)  # A pose that is further off than this is on the other side of a swing.
_FAST_DEG = const(45)  # More than this in one step is a swing, whatever the motor.
_BEHIND_DEG = const(30)  # A mount that is further than this from the sun starts with a swing.
_OPTICAL_DEPTH = const(0.18)  # of a clear sky, for the direct beam from overhead
_STRIDE = const(3)  # Every third start is tried, and then the neighbours of the best.
_SAMPLES_PER_PASS = const(24)
_WHOLE = const(40000)  # A day's loss in these parts, times 100, is still a small integer.


def without_swing(mount: "Mount", aim: "Pose", best: "Pose", last: "Pose") -> "Pose":
    """The pose for `aim` that follows `last` with no swing: `best` itself if that is in reach, and
    otherwise the best on this side, which is usually at a limit."""
    if abs(best[0] - last[0]) < _FAR_DEG:
        return best
    return min(each for each in mount.options(aim, last) if abs(each[1][0] - last[0]) < _FAR_DEG)[1]


class Forecast:
    """The rest of a day for a `mount` that is now at `pose`, in steps of `STEP_S`.

    `goal` is the pose that points best now. `pace` is the first axis's speed in degrees a second,
    and its duty. `slack` is as for `Mount.pose`.
    """

    def __init__(
        self, mount: "Mount", pace: "tuple[float, float]", pose: "Pose", goal: "Pose", slack: float
    ) -> None:
        self._mount, self._slack, self._from = mount, slack, pose[0]
        self._step_deg = pace[0] * STEP_S
        self._budget_deg = self._step_deg * pace[1] * _PERIOD_STEPS
        self._best, self._held, self._stayed = goal, goal, pose
        # Each step is kept as whole numbers, which take a fifth of the heap that floats would.
        self._aim_turns: list[int] = []
        self._aim_leans: list[int] = []
        self._beams: list[int] = []  # in per cent, and never 0, so that it keeps up at dawn too
        self._best_turns: list[int] = []  # for a motor with no limit on its speed
        self._best_shares: list[int] = []
        self._held_turns: list[int] = []  # for one that goes to the sun, and then never swings
        self._stayed_turns: list[int] = []  # for one that does not even swing to the sun
        self._was_fast = self._was_far = self._has_parted = False
        self._ends: list[tuple[int, Pose]] = []  # the last step of each swing, and its best pose
        self.steps = 0

    def add(self, aim: "Pose", elevation: float) -> bool:
        """Adds the next step, at which the sun is at `elevation` and the mount should `aim`.
        Returns False, and adds nothing, if that step belongs to a later plan."""
        last_turn = self._best[0] if self.steps else self._from
        best = self._best = self._mount.pose(aim, self._best, self._slack)
        self._held = without_swing(self._mount, aim, best, self._held)
        self._stayed = without_swing(self._mount, aim, best, self._stayed)
        far = self._held is not best
        if far and not self._was_far:
            # A mount that had waited would be back with the sun by now, so this is a new choice.
            if self._has_parted:
                return False
            self._has_parted = True
        self._was_far = far
        air_mass = 1 / sin(radians(max(1, elevation)))
        self._aim_turns.append(round(aim[0]))
        self._aim_leans.append(round(aim[1]))
        self._beams.append(1 + int(100 * exp(-_OPTICAL_DEPTH * air_mass)))
        self._best_turns.append(round(best[0]))
        self._held_turns.append(round(self._held[0]))
        self._stayed_turns.append(round(self._stayed[0]))
        self._best_shares.append(self._share(self.steps, round(best[0])))
        most_deg = min(_FAST_DEG, self._budget_deg / _PERIOD_STEPS) if self.steps else _BEHIND_DEG
        fast = abs(best[0] - last_turn) > most_deg
        if fast:
            if self._was_fast:
                self._ends.pop()
            self._ends.append((self.steps, best))
        # Being far from the sun now is a swing of its own, and no part of one that follows.
        self._was_fast = fast and self.steps > 0
        self.steps += 1
        return True

    def _share(self, step: int, turn: float) -> int:
        """The parts in `_WHOLE` of the beam that are caught at `turn`, with the best lean."""
        error, _ = self._mount.at_turn(turn, (self._aim_turns[step], self._aim_leans[step]), 90)
        return round(_WHOLE * max(0, cos(radians(error))))

    def _turns(self, leave: int, end: int) -> "Iterator[float]":
        """The first axis's angle in the middle of each step. It makes no swing before the step
        `leave`, and then heads for where it should be at the step `end` or later."""
        turn, recent_deg = self._from, [0.0] * (_PERIOD_STEPS - 1)
        before = self._held_turns if end else self._stayed_turns
        for step in range(self.steps):
            goal: float = before[step] if step < leave else self._best_turns[max(step, end)]
            soon = leave - PAUSE_STEPS <= step < leave
            if soon and (goal - turn) * (self._best_turns[end] - turn) < 0:
                goal = turn
            gap = abs(goal - turn)
            moved = min(gap, self._step_deg, self._budget_deg - sum(recent_deg))
            recent_deg[step % len(recent_deg)] = moved
            sign, by_middle = 1 if goal > turn else -1, min(moved, self._step_deg / 2)
            yield goal if by_middle == gap else turn + sign * by_middle
            turn += sign * moved

    def choose(self) -> "Generator[None, None, tuple[int, int, Pose] | None]":
        """Returns the step at which to leave, the step at which the swing ends and the pose then;
        or None if no swing is ahead. It yields whenever the loop should have a pass."""
        plan, least = None, self.steps * 100 * _WHOLE
        # It may be in mid-swing, so going back to the sun is compared with going on to the next.
        for end, pose in self._ends[:2]:
            # The likeliest starts come first, so that the others can be given up early.
            starts = list(range(end, 0, -_STRIDE)) + [0, self.steps]
            starts += range(end + _STRIDE, self.steps, _STRIDE)
            for leave in starts:
                loss = yield from self._loss(leave, end, least)
                if loss < least:
                    plan, least = (leave, end, pose), loss
        if plan:
            middle, end, pose = plan
            for leave in range(max(0, middle - _STRIDE + 1), middle + _STRIDE):
                loss = yield from self._loss(leave, end, least)
                if loss < least:
                    plan, least = (leave, end, pose), loss
        return plan

    def _loss(self, leave: int, end: int, least: int) -> "Generator[None, None, int]":
        """The sunlight that a plan loses, in arbitrary units. It stops counting at `least`."""
        loss = 0
        for step, turn in enumerate(self._turns(leave, end)):
            if turn != self._best_turns[step]:
                loss += self._beams[step] * (self._best_shares[step] - self._share(step, turn))
                if loss >= least:
                    break
            if step % _SAMPLES_PER_PASS == 0:
                yield
        return loss
