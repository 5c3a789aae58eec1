"""The order of authority, and the one function that applies it."""

from .. import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeAlias

    from ..setpoint import Setpoint

    # A relay's state, a dimmer's level or a tracker's mode; a shutter's setpoint; a jog's angles.
    Value: TypeAlias = "float | Setpoint | list[float]"
    # Gives the keys that show a value to a person, as one kind of output words them.
    InWords: TypeAlias = "Callable[[Value], dict]"

HOLD = "hold"  # a tracker's service hold, by command or by `hold_when`
WIND = "wind"  # a tracker's wind stow
LOST_HOLD = "flash"  # a hold that may have been lost, because the flash could not be written
LOCK = "lock"
UNREAD_INPUT = "unread input"  # after a reset, a lock that may be about to act
JOG = "jog"
PERSON = "person"  # a command, a button or a wall switch
FLEET = "fleet"
SCHEDULE = "schedule"  # windows, shade or the sun

# Highest first. Demands from one source rank in the order in which they are supplied.
RANKS = (HOLD, WIND, LOST_HOLD, LOCK, UNREAD_INPUT, JOG, PERSON, FLEET, SCHEDULE)

WAITING_FOR_INPUTS = "waiting for its inputs"


class Demand:
    """What one `source` asks of an output, and `why` in words for a person.

    A `value` of None means that the source cannot know yet, so the output should stay idle.
    A `schedule_only` demand is passed over while a person's command or jog is in force.
    """

    replaces = True  # False for a demand that only limits the ones below it

    def __init__(
        self, source: str, value: "Value | None", why: str, schedule_only: bool = False
    ) -> None:
        self.source, self.value, self.why, self.schedule_only = source, value, why, schedule_only

    def apply(self, decision: "Decision") -> None:
        """Has its say over `decision`, which is the result of the demands below it."""
        decision.winner = decision.cause = self
        decision.value, decision.lowest, decision.highest = self.value, 0, 100
        if self.source in (JOG, PERSON):
            decision.commanded = True

    def describe(self, in_words: "InWords") -> dict | None:
        """Its entry in an output's `demands`, or None if it asks for nothing yet."""
        if self.value is None:
            return None
        return dict(in_words(self.value), source=self.source, why=self.why)


class Decision:
    """What an output should do. It starts from the schedule's `demand`.

    Attributes:
        value: What the output should do, or None if it should stay idle.
        winner: The highest demand that gave a value.
        cause: The demand that had the last word: the winner, or a limit that changed its value.
        lowest, highest: The per cent that the limits above the winner allow.
        commanded: Whether a person's command or jog is in force, even under a lock.
        demands: All that have been weighed, highest first.
    """

    def __init__(self, demand: Demand) -> None:
        self.winner = self.cause = demand
        self.value = demand.value
        self.lowest, self.highest = 0, 100
        self.commanded = False
        self.demands = [demand]

    def weigh(self, demand: Demand) -> None:
        """Lets a higher demand replace or limit the result so far."""
        if not (demand.schedule_only and self.commanded):
            demand.apply(self)

    def control(self) -> str:
        """Who is acting, in the three words that `status` and MQTT use. An output that is waiting
        for an input counts as being on its schedule."""
        source = self.cause.source
        if source == SCHEDULE or (self.value is None and source != LOCK):
            return "schedule"
        return "person" if source in (JOG, PERSON, FLEET) else "lock"


def arbitrate(demands: list[Demand]) -> Decision:
    """Combines the demands on one output, which include the schedule's.

    It starts from the lowest, and lets each higher one replace or limit the result. No demand is
    changed, so when one ends, those below it are as they were.
    """
    ranked = [demand for source in RANKS for demand in demands if demand.source == source]
    decision = Decision(ranked.pop())
    for demand in reversed(ranked):
        decision.weigh(demand)
        decision.demands.insert(0, demand)
    return decision
