"""The watchdog, and the few words of memory that outlast a reset but not a power cut."""

import machine

from .. import const
from ..clock.calendar import from_unix
from ..task import Task

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

WATCHDOG_S = 8
MOST_CRASHES = 4
_HEALTHY_MS = const(600000)
_SAFE_MODE_MS = const(3600000)
STOPPED, RUNNING, CRASHED = 0, 1, 2
MARK = 0x535700


class Guard(Task):
    """`crashes` counts the starts in a row that ended early; `cause` is why this one began."""

    name = "guard"
    follows_clock = True
    clock: "Any" = None  # set once there is one

    def __init__(self, registers: int, crashes: int, cause: str, kept_time: int | None) -> None:
        """`registers` is the address of an rp2's watchdog: control at 0, scratch words from 12."""
        self._registers = registers
        self.crashes, self.cause, self.kept_time = crashes, cause, kept_time
        self._watchdog: machine.WDT | None = None
        self._keep(crashes + 1, RUNNING)

    def _keep(self, crashes: int, state: int) -> None:
        self._word = MARK | min(crashes, 63) << 2 | state
        self._note(self.clock and self.clock.now)

    def _note(self, t: int | None) -> None:
        """An rp2 forgets the time at a reset, and an esp32 may come back hours out."""
        if self._registers:
            machine.mem32[self._registers + 12] = self._word
            machine.mem32[self._registers + 16] = t or 0
        else:
            machine.RTC().memory((self._word << 32 | (t or 0)).to_bytes(8, "big"))

    def arm(self) -> None:
        self._watchdog = machine.WDT(timeout=WATCHDOG_S * 1000)

    def feed(self) -> None:
        if self._watchdog:
            self._watchdog.feed()
        self._note(self.clock.now)

    def step(self) -> int:
        clock = self.clock
        if clock.now:
            # The board's own calendar: for the next start, and for checking certificates.
            fields = from_unix(clock.now)
            machine.RTC().datetime(fields[:3] + (0,) + fields[3:] + (0,))
        if self.crashes < MOST_CRASHES:
            if clock.ms < _HEALTHY_MS:
                return _HEALTHY_MS - clock.ms
            self.crashes = -1
            self._keep(0, RUNNING)
        elif clock.ms >= _SAFE_MODE_MS:
            self.crashes = MOST_CRASHES - 2  # one more try: nobody may come for months
            self.restart(clock.now)
        return _SAFE_MODE_MS - clock.ms % _SAFE_MODE_MS

    def stand_down(self) -> None:
        """For the REPL. MicroPython has no call to stop a watchdog, but both ports have a way."""
        if self._watchdog and self._registers:
            machine.mem32[self._registers] = machine.mem32[self._registers] & 0x3FFFFFFF
        elif self._watchdog:
            machine.WDT(timeout=86400000)
        self._keep(0, STOPPED)

    def restart(self, now: int | None) -> None:
        self._keep(self.crashes + 1, CRASHED)
        self._note(now)
        machine.reset()
