"""The state that an input must have, from what its sensor was given and its documented delays."""

from math import inf

from .rigs import NOTICE_S, OFF_DELAY_S

_STORED_S = 300  # An input's turning off reaches flash within this time, as writes wait for motors.


class Cause:
    """The oracle's model of the input called `name`. Times are seconds from the start of the run.

    The input must be on from `sure_from_s` until `sure_until_s`. Around those times either state is
    allowed, because polls and delays are not exact. `called_s` is when its condition began to hold,
    not counting lulls that were shorter than the off-delay.
    """

    def __init__(self, name: str) -> None:
        self._notice_s = NOTICE_S[name]
        self.sure_from_s, self.sure_until_s, self._maybe_until_s = inf, -inf, -inf
        self._holds = self._running = self._kept = self._maybe_kept = self.broken = False
        self.changed_s = self.called_s = -inf

    def set(self, now_s: float, holds: bool, broken: bool) -> None:
        """Records whether the input's condition now `holds`, and whether its sensor is `broken`."""
        if holds and not self._holds:
            if self.state(now_s) is False:
                self.called_s = now_s
            if not self.sure_from_s <= now_s < self.sure_until_s - self._notice_s:
                self.sure_from_s = now_s + self._notice_s if self._running else inf
            self.sure_until_s = inf
        elif self._holds and not holds:
            self.sure_until_s = now_s + OFF_DELAY_S - 1 if self.sure_from_s <= now_s else -inf
        self._maybe_until_s = inf if holds or broken else now_s + OFF_DELAY_S + self._notice_s
        self._holds, self.broken, self.changed_s = holds, broken, now_s

    def power(self, now_s: float, running: bool) -> None:
        """Records a boot or a power cut. An input that was on stays on for its off-delay."""
        self._running = running
        if not running:
            self._kept = self.state(now_s) is True
            self._maybe_kept = now_s < self._maybe_until_s + _STORED_S
            self.sure_from_s = inf
            return
        self.sure_from_s = now_s if self._kept else now_s + self._notice_s if self._holds else inf
        self.sure_until_s = inf if self._holds else now_s + OFF_DELAY_S - 1
        if self._maybe_kept:
            self._maybe_until_s = max(self._maybe_until_s, now_s + OFF_DELAY_S + self._notice_s)

    def state(self, now_s: float, for_s: float = 0) -> bool | None:
        """Returns the state that the input must have had for `for_s`, or None if either may do."""
        if self.sure_from_s + for_s <= now_s < self.sure_until_s:
            return True
        return False if now_s > self._maybe_until_s + for_s else None
