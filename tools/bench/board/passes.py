"""Runs the firmware, noting the longest time between two sleeps, less any flash write."""

import time

from sunward.drivers.console import Console
from sunward.drivers.storage import Store
from sunward.supervisor import main

longest_us = 0
_woke_us = None
_wait, _flush = Console.wait, Store.flush


def wait(self: Console, ms: int) -> bool:
    global longest_us, _woke_us
    if _woke_us is not None:
        longest_us = max(longest_us, time.ticks_diff(time.ticks_us(), _woke_us))
    ready = _wait(self, ms)
    _woke_us = time.ticks_us()
    return ready


def flush(self: Store) -> None:
    global _woke_us
    began_us = time.ticks_us()
    _flush(self)
    if _woke_us is not None:
        _woke_us = time.ticks_add(_woke_us, time.ticks_diff(time.ticks_us(), began_us))


def run() -> None:
    Console.wait, Store.flush = wait, flush  # type: ignore[method-assign]
    main()
