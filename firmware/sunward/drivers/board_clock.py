"""The board's own calendar clock. The port's epoch is converted here and nowhere else."""

import time

from machine import RTC

from ..clock.calendar import from_unix, to_unix

_UNSET_BEFORE = 1767225600  # 2026: rp2 wakes in 2021 and esp32 in 2000, and both count on


def read() -> int | None:
    """Unix seconds, or None if the clock has not been set since it was reset."""
    t = int(time.time()) + to_unix(time.gmtime(0)[0], 1, 1, 0, 0, 0)
    return t if t >= _UNSET_BEFORE else None


def write(t: int) -> None:
    fields = from_unix(t)
    RTC().datetime(fields[:3] + (0,) + fields[3:] + (0,))
