"""Runs the firmware, noting the longest time between two sleeps, less any flash write."""

import gc
import time

from sunward.app import App
from sunward.drivers.console import Console
from sunward.drivers.storage import Store
from sunward.supervisor import main

longest_us = heap_bytes = 0
_woke_us = None
_wait, _flush, _safe = Console.wait, Store.flush, App.safe


def wait(self: Console, ms: int) -> bool:
    """Wraps `Console.wait`, to time the pass that has just ended."""
    global longest_us, _woke_us
    if _woke_us is not None:
        longest_us = max(longest_us, time.ticks_diff(time.ticks_us(), _woke_us))
    ready = _wait(self, ms)
    _woke_us = time.ticks_us()
    return ready


def flush(self: Store) -> None:
    """Wraps `Store.flush`, to leave the flash write out of the pass."""
    global _woke_us
    began_us = time.ticks_us()
    _flush(self)
    if _woke_us is not None:
        _woke_us = time.ticks_add(_woke_us, time.ticks_diff(time.ticks_us(), began_us))


def safe(self: App) -> None:
    """Wraps `App.safe`, to read the heap when Ctrl-C stops the firmware."""
    global heap_bytes
    gc.collect()
    heap_bytes = heap_bytes or gc.mem_alloc()
    _safe(self)


def run() -> None:
    """Installs the wrappers, and starts the firmware."""
    App.safe = safe  # type: ignore[method-assign]
    Console.wait, Store.flush = wait, flush  # type: ignore[method-assign]
    main()
