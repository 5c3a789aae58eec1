"""What the loaded code takes of the heap, by subject. For the REPL, once the firmware has run."""

import gc
import sys

_SUBJECTS = "sky", "", "drivers", "clock", "schedule", "inputs", "outputs", "tracker", "net"


def measure() -> dict[str, int]:
    """It is all loaded again. Its names are known by then, so they do not count."""
    names = [name for name in sys.modules if name.startswith("sunward.")]
    kept = [sys.modules.pop(name) for name in names + ["sunward"]]
    sizes = {}
    for subject in _SUBJECTS:
        gc.collect()
        before = gc.mem_alloc()
        for name in names:
            folder = name.split(".")[1]
            if (folder if folder in _SUBJECTS else "") == subject:
                __import__(name)
        if subject == "sky":  # as a running board does
            del sys.modules["sunward.sky.sun"]
            del sys.modules["sunward.sky"].sun, sys.modules["sunward.sky"].Sun
        gc.collect()
        sizes[subject or "loop"] = gc.mem_alloc() - before
    del kept
    return sizes
