"""How a stow goes on when the axis's position is in doubt.

A motor whose sensor shows no motion is either jammed or has a dead sensor, and the board cannot
tell which. A run by time would burn the first, and is the only way to stow the second. So a stall
that is new gets only short tries. One that had used up a day's tries before the stow gets a run by
time as well.
"""

from .. import const
from ._axis_estimate import NEAR_END
from ._axis_move import PROBING, Move
from ._direction import towards

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ._axis_estimate import AxisEstimate

_STALLS_OF_A_DEAD_SENSOR = const(3)
_LONGEST_PAUSE_MS = const(590000)  # The tracker asks every 5 s, so this keeps within ten minutes.
# With a dead sensor each try really moves the panel, and the wind adds those moves up. So after
# this many, which take four hours, they are made less often.
_MOST_FREQUENT_TRIES = const(27)
_LONGEST_PAUSE_IF_DEAD_MS = const(3600000)


def sensor_seems_dead(estimate: "AxisEstimate") -> bool:
    """Whether the axis had given up on its stalls before the stow."""
    return estimate.stalls >= _STALLS_OF_A_DEAD_SENSOR


def longest_pause_ms(estimate: "AxisEstimate", tries: int) -> int:
    """The longest pause after so many failed `tries` of a stow for the weather."""
    seldom = tries > _MOST_FREQUENT_TRIES and sensor_seems_dead(estimate)
    return _LONGEST_PAUSE_IF_DEAD_MS if seldom else _LONGEST_PAUSE_MS


def probe(estimate: "AxisEstimate", by_time: float, goal: float) -> Move | None:
    """The next short try towards `goal`, or None if the axis is there by both opinions.

    It goes by the position `by_time`, so that an axis with a dead sensor creeps to the goal and
    then stays about it. A jammed one shows its first motion in either direction.
    """
    position = estimate.position
    if position is not None and max(abs(goal - position), abs(goal - by_time)) <= NEAR_END:
        return None
    return Move(PROBING, towards(goal, by_time), NEAR_END, NEAR_END)
