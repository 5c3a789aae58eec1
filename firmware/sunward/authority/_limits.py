"""Locks that limit a shutter or a dimmer instead of forcing it: at_least, at_most and forbid."""

from .. import const
from ..motion._direction import FORWARD, REVERSE
from ..setpoint import Setpoint, Stop
from ._arbiter import LOCK, UNREAD_INPUT, Demand
from ._locks import Lock

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..inputs.input import Input
    from ..motion._shutter_estimate import ShutterEstimate
    from ._arbiter import Decision, InWords, Value


class _Limit(Demand):
    """The demand of a `LimitLock`. `estimate` is where the shutter is, or None for a dimmer."""

    replaces = False

    def __init__(self, lock: "LimitLock", estimate: "ShutterEstimate | None") -> None:
        super().__init__(LOCK, None, lock.why(), lock.schedule_only)
        self._lock, self._estimate = lock, estimate

    def describe(self, in_words: "InWords") -> dict:
        lock = self._lock
        return {"source": LOCK, "limit": lock.key, "value": lock.setting, "why": self.why}


class _Forbid(_Limit):
    """Stops a shutter whose next run would be in the forbidden direction."""

    def apply(self, decision: "Decision") -> None:
        forbidden = FORWARD if self._lock.setting == "opening" else REVERSE
        if self._estimate and isinstance(decision.value, Setpoint):
            move = self._estimate.next_move(decision.value, decision.lowest, decision.highest)
            if move and move.direction == forbidden:
                decision.value, decision.cause = Stop(), self


class _Range(_Limit):
    """Clamps a dimmer's level or a shutter's position."""

    def apply(self, decision: "Decision") -> None:
        if decision.winner.source == UNREAD_INPUT:
            return  # The lock that has not been read may want the opposite, so nothing moves yet.
        low, high, estimate = self._lock.low, self._lock.high, self._estimate
        # A bound of lower rank that conflicts with this limit is dropped.
        lowest = max(low, decision.lowest if decision.lowest <= high else 0)
        highest = min(high, decision.highest if decision.highest >= low else 100)
        if not estimate:
            value = self._clamp_level(decision.value)
        elif estimate.position is None and lowest > 0 and highest < 100:
            value = Stop()  # Homing at either end would break a limit.
        else:
            value = self._clamp_setpoint(decision.value, estimate)
        decision.lowest, decision.highest = lowest, highest
        if value is not decision.value:
            decision.value, decision.cause = value, self

    def _clamp(self, per_cent: float) -> float:
        return max(self._lock.low, min(self._lock.high, per_cent))

    def _clamp_level(self, value: "Value | None") -> "Value | None":
        level = value if isinstance(value, (int, float)) else 0  # With no demand it is dark.
        return value if self._clamp(level) == level else self._clamp(level)

    def _clamp_setpoint(self, value: "Value | None", estimate: "ShutterEstimate") -> "Value | None":
        asked = value if isinstance(value, Setpoint) else Stop()
        position = estimate.position if asked.position is None else asked.position
        if position is None:
            position = 0 if self._lock.low else 100  # It could be anywhere, so assume the worst.
        if self._clamp(position) == position:
            return value
        return Setpoint(self._clamp(position), asked.tilt)


class LimitLock(Lock):
    """A lock whose `key` in the site file is "at_least", "at_most" or "forbid", with that key's
    `setting`. Commands are accepted while it is active, and carried out as far as it allows."""

    verb = "limited"

    def __init__(self, input: "Input", key: str, setting: int | str, schedule_only: bool) -> None:
        word = "no %s" % setting if key == "forbid" else "%s %s" % (key.replace("_", " "), setting)
        super().__init__(input, word, None, schedule_only)
        self.key, self.setting = key, setting
        self.low = int(setting) if key == "at_least" else 0
        self.high = int(setting) if key == "at_most" else 100

    def refuses_commands(self) -> bool:
        return False

    def demand(self, estimate: "ShutterEstimate | None") -> Demand:
        return (_Forbid if self.key == "forbid" else _Range)(self, estimate)
