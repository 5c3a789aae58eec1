"""What an input must be, going by what its sensor was given and by the manual."""

from math import inf

from .rigs import NOTICE_S, OFF_DELAY_S

_STORED_S = 300  # by when the end of an input is on flash, which waits for motors


class Cause:
    """The input is sure to be on from `sure_from_s` to `sure_until_s`."""

    def __init__(self, name: str) -> None:
        self._notice_s = NOTICE_S[name]
        self.sure_from_s, self.sure_until_s, self._maybe_until_s = inf, -inf, -inf
        self._holds = self._running = self._kept = self._maybe_kept = self.broken = False
        self.changed_s = -inf

    def set(self, now_s: float, holds: bool, broken: bool) -> None:
        if holds and not self._holds:
            if not self.sure_from_s <= now_s < self.sure_until_s - self._notice_s:
                self.sure_from_s = now_s + self._notice_s if self._running else inf
            self.sure_until_s = inf
        elif self._holds and not holds:
            self.sure_until_s = now_s + OFF_DELAY_S - 1 if self.sure_from_s <= now_s else -inf
        self._maybe_until_s = inf if holds or broken else now_s + OFF_DELAY_S + self._notice_s
        self._holds, self.broken, self.changed_s = holds, broken, now_s

    def power(self, now_s: float, running: bool) -> None:
        """One that was on stays on through a reset, until its off-delay has run."""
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
        """What it is, and has been `for_s`. None if either is allowed."""
        if self.sure_from_s + for_s <= now_s < self.sure_until_s:
            return True
        return False if now_s > self._maybe_until_s + for_s else None
