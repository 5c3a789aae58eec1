"""Measures the heap that loaded code takes, by subject. Run it after stopping the firmware."""

import gc
import sys

# A module counts towards the first subject that imports it. "" is the loop and its helpers.
_SUBJECTS = (
    "sky",
    "",
    "api",
    "drivers",
    "clock",
    "schedule",
    "inputs",
    "authority",
    "motion",
    "outputs",
    "tracker",
    "net",
)


def measure() -> dict[str, int]:
    """Loads every module a second time, and returns the bytes that each subject took.

    The modules' names are already interned by then, so they are not counted.
    """
    names = [name for name in sys.modules if name.startswith("sunward.")]
    # Holding the first copies keeps the collector from freeing them during the measurement.
    kept = [sys.modules.pop(name) for name in names + ["sunward"]]
    for module in kept:
        if module.__name__.startswith("sunward.net."):
            module.__dict__.clear()  # A large site has no room for two copies of everything.
    gc.collect()
    before = gc.mem_alloc()
    __import__("sunward")
    gc.collect()
    sizes = {"the pack's reader": gc.mem_alloc() - before}
    for subject in _SUBJECTS:
        gc.collect()
        before = gc.mem_alloc()
        for name in names:
            folder = name.split(".")[1]
            if (folder if folder in _SUBJECTS else "") == subject:
                __import__(name)
        gc.collect()
        sizes[subject or "loop"] = gc.mem_alloc() - before
    del kept
    return sizes
