"""The oracle's rules for a person at the tracker: a hold, and letting go of a jog."""

from collections.abc import Callable
from math import inf

from ..on_micropython.motor_faults import JOG_S
from .allowances import HOLD_RESET_S, STOP_S


class Service:
    """Follows holds and jogs by the requests that are sent and the answers that come back.

    A request that a power cut leaves unanswered may or may not have been obeyed. `fail` is called
    with a kind and a message for each broken rule. Times are seconds from the start of the run.

    Attributes:
        maybe_held_until_s: The last moment at which the tracker may be held.
    """

    def __init__(self, fail: Callable[[str, str], None]) -> None:
        self._fail = fail
        self._held_from_s, self._held_until_s, self.maybe_held_until_s = inf, -inf, -inf
        self._asked_until_s = self._jog_until_s = self._cut_s = -inf
        self._stop_by_s = inf

    def held(self, now_s: float) -> bool | None:
        """Returns whether the tracker must be held, or None if it may be."""
        if self._held_from_s <= now_s < self._held_until_s:
            return True
        return None if now_s <= self.maybe_held_until_s else False

    def send(self, now_s: float, request: dict) -> None:
        """Records a request that has reached a running board."""
        if request.get("id") == "hold":
            self._asked_until_s = now_s + request["seconds"] - 1
            self.maybe_held_until_s = max(self.maybe_held_until_s, self._asked_until_s + 2)
        elif request.get("id") == "release":
            self._held_until_s = min(self._held_until_s, now_s)

    def accept(self, now_s: float, name: str, jog_rules: bool) -> None:
        """Records that the request with the id `name` was accepted.

        `jog_rules` says that a motor is running, and that nothing outranks a jog.
        """
        if name == "hold":
            self._held_from_s, self._held_until_s = now_s + STOP_S, self._asked_until_s
        elif name == "release":
            self.maybe_held_until_s = min(self.maybe_held_until_s, now_s)
        elif name == "let go" and jog_rules and now_s < self._jog_until_s:
            self._stop_by_s = now_s + STOP_S
        self._jog_until_s = now_s + JOG_S - 1 if name == "jog" else -inf

    def power(self, now_s: float, running: bool) -> None:
        """Records a boot or a power cut. A hold's minutes stand still while the power is off."""
        if running and self._cut_s < self.maybe_held_until_s:
            self.maybe_held_until_s += now_s - self._cut_s + HOLD_RESET_S
        if running and self._cut_s < self._held_until_s:
            self._held_until_s += now_s - self._cut_s - 1
        self._cut_s, self._jog_until_s = now_s, -inf

    def motor_stopped(self) -> None:
        """Records that an axis's motor was switched off."""
        self._stop_by_s = inf

    def motor_ran(self, name: str, from_s: float, to_s: float) -> None:
        """Checks a time for which the motor of the axis `name` was on."""
        if max(from_s, self._held_from_s) < min(to_s, self._held_until_s):
            self._fail("hold", f"{name} ran while the tracker was held")
        if to_s > self._stop_by_s:
            self._stop_by_s = inf
            self._fail("jog", f"{name} ran on after the jog was let go")
