"""Reads what the last run left behind: why it ended, and perhaps the time."""

import sys
import time

import machine

from .. import const
from ..clock.calendar import to_unix
from ..drivers.guard import CRASHED, MARK, STOPPED, Guard

_UNSET_BEFORE = const(1767225600)  # 2026: rp2 wakes in 2021 and esp32 in 2000, and both count on


def _board_time() -> int | None:
    """The port's epoch is converted here and nowhere else."""
    t = int(time.time()) + to_unix(time.gmtime(0)[0], 1, 1, 0, 0, 0)
    return t if t >= _UNSET_BEFORE else None


def after_reset() -> Guard:
    registers = noted = 0
    if sys.platform == "rp2":
        registers = 0x400D8000 if "RP2350" in sys.implementation._machine else 0x40058000
        # An rp2 forgets the time at every reset, so it was noted down beforehand.
        word, noted = machine.mem32[registers + 12], machine.mem32[registers + 16] & 0xFFFFFFFF
    else:
        word = int.from_bytes(machine.RTC().memory()[:4], "big")
    cause = "reset"
    if machine.reset_cause() == machine.PWRON_RESET:
        cause, word = "power on", 0
    state = word & 3 if word & ~0xFF == MARK else STOPPED
    if state == STOPPED:
        return Guard(registers, 0, cause, _board_time())
    if state == CRASHED:
        cause = "restart after a fault"
    elif machine.reset_cause() == machine.WDT_RESET:
        cause = "watchdog"
    return Guard(registers, word >> 2 & 63, cause, _board_time() or noted)
