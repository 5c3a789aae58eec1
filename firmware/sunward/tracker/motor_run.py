"""One run of a motor, from switching it on until it has coasted to rest."""

from .. import const
from .feedback import WRONG_WAY

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..drivers.motor import Bridge
    from .feedback import Timed

_POLL_MS = const(20)
_COAST_MS = const(400)
_LEAVES_SWITCH = const(0.03)  # of the stroke, and a second more
# How a run can end, besides with a fault's text.
ARRIVED, AT_SWITCH, CUT_SHORT = "arrived", "at its switch", "cut short"


class Run:
    """`outcome` is None while the motor is on. `at_switch` says if an end's switch is active."""

    def __init__(
        self,
        bridge: "Bridge",
        feedback: "Timed",
        at_switch: "Callable[[int], bool]",
        way: int,
        distance: float,
        most_ms: int,
    ) -> None:
        self._bridge, self._feedback, self._at_switch = bridge, feedback, at_switch
        self.way, self._distance, self._most_ms = way, distance, most_ms
        self.outcome: str | None = None
        self.moved = self.coasted = 0.0
        self.began_ms = self.ran_ms = 0
        self._pressed = [0, 0]  # for how many looks in a row, since a long wire picks up spikes
        self._from_switch = at_switch(1 - way)

    def start(self, ms: int) -> None:
        self.began_ms = ms
        self._feedback.begin(self.way)
        self._bridge.run(self.way)

    def stop(self, ms: int, outcome: str = CUT_SHORT) -> None:
        if not self.outcome:
            self.outcome, self.ran_ms = outcome, ms - self.began_ms
            self._bridge.stop()
            self.moved = self._feedback.moved(self.ran_ms)

    def step(self, ms: int) -> int:
        """Milliseconds until the next look, or 0 once it is at rest."""
        feedback = self._feedback
        if not self.outcome:
            self.ran_ms = ran_ms = ms - self.began_ms
            self.moved = feedback.moved(ran_ms)
            outcome = self._judge(ran_ms)
            if not outcome:
                left_ms = (self._distance - self.moved) * feedback.travel_ms[self.way]
                return max(1, min(_POLL_MS, round(left_ms), self._most_ms - ran_ms))
            self.stop(ms, outcome)
        left_ms = self.began_ms + self.ran_ms + _COAST_MS - ms
        if left_ms > 0:
            return left_ms
        self.coasted = feedback.moved(self.ran_ms) - self.moved
        self.moved += self.coasted
        return 0

    def _judge(self, ran_ms: int) -> str | None:
        way, travel_ms = self.way, self._feedback.travel_ms[self.way]
        self._pressed = pressed = [
            (self._pressed[end] + 1) * self._at_switch(end) for end in (0, 1)
        ]
        if min(pressed) > 1:
            return "has both end switches active"
        if pressed[way] > 1:
            return AT_SWITCH
        self._from_switch = self._from_switch and (pressed[1 - way] > 0 or ran_ms < 300)
        if pressed[1 - way] > 1 and not self._from_switch:
            return WRONG_WAY
        if self._from_switch and ran_ms > _LEAVES_SWITCH * travel_ms + 1000:
            return "did not leave its end switch"
        trouble = self._feedback.trouble(ran_ms, self.moved)
        if trouble:
            return trouble
        if self.moved >= self._distance - 0.5 / travel_ms:
            return ARRIVED
        return CUT_SHORT if ran_ms >= self._most_ms else None
