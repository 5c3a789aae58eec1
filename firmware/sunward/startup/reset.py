"""Reads what the last run left behind: why it ended, and perhaps the time."""

import sys
import time

import machine

from .. import const
from ..clock.calendar import to_unix
from ..drivers.guard import CRASHED, MARK, STOPPED, WATCHDOG_S, Guard

_MEAN_PASS_S = const(
    2
)  # The time is noted in each pass of the loop, and those are up to 5 s apart.
_UNSET_BEFORE = const(1767225600)  # 2026; an rp2 starts in 2021, and an esp32 in 2000


def _board_time() -> int | None:
    """The board's own calendar in Unix seconds, if it has been set. The port's epoch is converted
    here and nowhere else."""
    t = int(time.time()) + to_unix(time.gmtime(0)[0], 1, 1, 0, 0, 0)
    return t if t >= _UNSET_BEFORE else None


def after_reset() -> Guard:
    """The `Guard` for this run, which knows the cause of the reset, the count of crashes, and the
    time if that has survived."""
    registers = 0
    if sys.platform == "rp2":
        registers = 0x400D8000 if "RP2350" in sys.implementation._machine else 0x40058000
        word, noted = machine.mem32[registers + 12], machine.mem32[registers + 16] & 0xFFFFFFFF
    else:
        memory = machine.RTC().memory()
        word, noted = int.from_bytes(memory[:4], "big"), int.from_bytes(memory[4:8], "big")
    state = word & 3 if word & ~0xFF == MARK else STOPPED
    crashes, how, calendar = word >> 2 & 63, machine.reset_cause(), _board_time()
    if how == machine.PWRON_RESET:
        # An esp32 reports a brown-out as a power-up too, but only a real one clears its calendar.
        cause, crashes = "brown-out" if calendar and not registers else "power on", 0
    elif state == STOPPED:
        cause, crashes = "reset", 0
        if registers or how != machine.WDT_RESET:
            return Guard(registers, crashes, cause, calendar)
    elif state == CRASHED:
        cause = "restart after a fault"
    else:
        cause = "watchdog" if how == machine.WDT_RESET else "reset" if registers else "panic"
    if calendar and not registers:  # An esp32's may now be hours out, so it is cleared.
        machine.RTC().datetime((2000, 1, 1, 0, 0, 0, 0, 0))
    if cause == "power on" or state == STOPPED or not noted:
        return Guard(registers, crashes, cause, None)
    since_s = 0 if state == CRASHED else WATCHDOG_S if cause == "watchdog" else _MEAN_PASS_S
    return Guard(registers, crashes, cause, noted + since_s)
