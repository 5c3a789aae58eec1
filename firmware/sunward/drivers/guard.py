"""The watchdog, and the few words of memory that outlast a reset but not a power cut."""

import sys

import machine

from ..task import Task
from . import board_clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..clock.keeper import Clock

TIMEOUT_MS = 8000
MOST_CRASHES = 4
_HEALTHY_MS = 600000
_SAFE_MODE_MS = 3600000
_STOPPED, _RUNNING, _CRASHED = 0, 1, 2
_MARK = 0x535700


class Guard(Task):
    """`crashes` counts the starts in a row that ended early; `cause` is why this one began."""

    name = "guard"
    follows_clock = True
    clock: "Clock"

    def __init__(self) -> None:
        self._registers = 0  # rp2's watchdog block: control at 0, scratch words from 12
        if sys.platform == "rp2":
            self._registers = 0x400D8000 if "RP2350" in sys.implementation._machine else 0x40058000
            word = machine.mem32[self._registers + 12]
        else:
            word = int.from_bytes(machine.RTC().memory()[:4], "big")
        self.cause = "reset"
        if machine.reset_cause() == machine.PWRON_RESET:
            self.cause, word = "power on", 0
        state = word & 3 if word & ~0xFF == _MARK else _STOPPED
        self.crashes = word >> 2 & 63 if state else 0
        if state == _CRASHED:
            self.cause = "restart after a fault"
        elif state and machine.reset_cause() == machine.WDT_RESET:
            self.cause = "watchdog"
        # An rp2 forgets the time at every reset, so it was noted down beforehand.
        self._noted = 0
        if state and self._registers:
            self._noted = machine.mem32[self._registers + 16] & 0xFFFFFFFF
            machine.mem32[self._registers + 16] = 0
        self._watchdog: machine.WDT | None = None
        self._keep(self.crashes + 1, _RUNNING)

    def kept_time(self) -> int | None:
        """The time as carried through the reset, if it was."""
        return board_clock.read() or self._noted or None

    def _keep(self, crashes: int, state: int) -> None:
        word = _MARK | min(crashes, 63) << 2 | state
        if self._registers:
            machine.mem32[self._registers + 12] = word
        else:
            machine.RTC().memory(word.to_bytes(4, "big"))

    def _note(self, t: int) -> None:
        if self._registers:
            machine.mem32[self._registers + 16] = t

    def arm(self) -> None:
        self._watchdog = machine.WDT(timeout=TIMEOUT_MS)

    def feed(self) -> None:
        if self._watchdog:
            self._watchdog.feed()
            if self.clock.now:
                self._note(self.clock.now + TIMEOUT_MS // 1000)

    def step(self) -> int:
        clock = self.clock
        if clock.now:
            board_clock.write(clock.now)  # for the next start, and for checking certificates
        if self.crashes < MOST_CRASHES:
            if clock.ms < _HEALTHY_MS:
                return _HEALTHY_MS - clock.ms
            self.crashes = -1
            self._keep(0, _RUNNING)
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
        self._keep(0, _STOPPED)

    def restart(self, now: int | None) -> None:
        self._keep(self.crashes + 1, _CRASHED)
        self._note(now or 0)
        machine.reset()
