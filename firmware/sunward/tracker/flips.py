"""Chooses between poses that point the same way, so as to put off the next flip.

A flip is the long move to another such pose that is needed when the first axis reaches a limit.
"""

from .. import const
from .mount import travel

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from .tracker import Tracker

# The sun's path is followed in half-hour steps, for up to 18 hours.
_STEP_S = const(1800)
_STEPS = const(36)


def longest_lasting(
    tracker: "Tracker", aim: tuple[float, float], near: tuple[float, float]
) -> tuple[float, float] | None:
    """Returns the pose for `aim` from which the first axis can track longest within its limits.

    `aim` is a direction from `Mount.aim`. Ties go to the pose closest to `near`. Returns None if
    there are not two poses to choose from.
    """
    sun, now, mount = tracker.context.sun, tracker.context.clock.now, tracker.mount
    assert sun and now
    low, high = mount.limits[0]
    options = mount.options(aim, near)
    least = min(options)[0] + 0.001
    poses = {
        (pose[0] + whole_turns, pose[1])
        for error, pose in options
        for whole_turns in (-360, 0, 360)
        if error <= least and low <= pose[0] + whole_turns <= high
    }
    if len(poses) < 2:
        return None
    # `turned` is how far the first axis will have to turn by each step, until the tracker parks.
    turned, last = [0.0], aim[0]
    for step in range(1, _STEPS):
        seen = sun.position(now + step * _STEP_S)
        if seen[1] < tracker.settings["park_below"]:
            break
        turn = tracker.aim(seen)[0]
        turned.append(turned[-1] + (turn - last + 180) % 360 - 180)
        last = turn

    def rank(pose: tuple[float, float]) -> tuple[int, float]:
        steps = 0
        while steps < len(turned) and low <= pose[0] + turned[steps] <= high:
            steps += 1
        return -steps, travel(pose, near)

    return min(poses, key=rank)
