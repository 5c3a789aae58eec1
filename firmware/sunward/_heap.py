"""The tricks that save heap, and why each is there.

On a board, a module's bytecode lives in the heap for as long as anything refers to it, and
`sys.modules` always does. So code that is needed only now and then is imported inside the function
that uses it, and is dropped from `sys.modules` here afterwards. Work that is still under way holds
on to its own module, so dropping one is always safe: the next use only has to load it again.

Three places play along. `sky.__getattr__` and `task._Sun.__getattr__` load `Sun` again for a
program that asks for it. `supervisor` hands the configuration on in a list that is then emptied, so
that no variable keeps it alive.
"""

import sys

from . import const

# Needed only to check a configuration that `deploy` has not stamped.
_CHECKS = "config.validate config.schema config.rules config.axis_rules config.input_rules"
# Needed only until the parts are built.
_START_UP = (
    "startup config editing sky.sun clock.zone_rule drivers.i2c "
    "schedule.grammar schedule.clauses schedule.spelling"
)
# Needed for a moment by a running board: for an edit, a calibration or a new connection.
_TRANSIENT = (
    "api.plans api.sightings editing startup tracker.calibration "
    "schedule.grammar schedule.clauses schedule.spelling net.connect net.udp net.discovery"
)
# Loaded only when a request or a command first needs them.
_ON_DEMAND = "api._usb api._status api._commands authority._override authority._hold"

_LINGER_MS = const(1000)  # One job may import a module in several passes of the loop.
_COLLECT_AFTER_BYTES = const(40960)


def _full_names(names: str) -> list[str]:
    return ["sunward." + name for name in names.split()]


def small_int(number: int) -> int:
    """`number`, which must be under 2**24, in a form that takes no heap. On a board, a difference
    of two Unix times stays a big integer however small it is, until it passes through a float."""
    return int(float(number))


def collect_early() -> None:
    """Left until the heap is full, live objects and garbage would lie in stripes all through it,
    and there would be no large free block however much was free."""
    import gc

    gc.threshold(_COLLECT_AFTER_BYTES)


def unload(*names: str) -> None:
    """Drops the modules and packages with these full names, if they are loaded."""
    for name in names:
        if name in sys.modules:
            package, _, leaf = name.rpartition(".")
            delattr(sys.modules[package], leaf)
            inside = name + "."
            for loaded in list(sys.modules):
                if loaded == name or loaded.startswith(inside):
                    del sys.modules[loaded]


def _discard(names: str, kept: list[str]) -> None:
    """Unloads modules that nothing is running in, and empties them.

    The collector takes any stale word on the stack for a pointer, and one into a module would keep
    all that the module imports. Those in `kept`, which a user's boot.py imported, are left whole.
    """
    before = dict(sys.modules)
    unload(*_full_names(names))
    for name, module in before.items():
        if name not in sys.modules and name not in kept:
            module.__dict__.clear()


def drop_checks(kept: list[str]) -> None:
    """Drops the configuration's checks before the parts are built, which is the heap's peak."""
    _discard(_CHECKS, kept)


def drop_start_up(kept: list[str]) -> None:
    """Drops the modules that built the parts."""
    import gc

    _discard(_START_UP, kept)
    del sys.modules["sunward.sky"].Sun
    gc.collect()


def load_on_demand_modules() -> None:
    """For a site that counts pulses, which an ESP32 would miss while it reads a file."""
    for name in _full_names(_ON_DEMAND):
        __import__(name)


class Sweeper:
    """Drops the transient modules once nothing new has been loaded for a moment."""

    def __init__(self) -> None:
        self._count = len(sys.modules)
        self._due_ms: int | None = None

    def poll(self, ms: int) -> None:
        """To be called in each pass of the loop, with `clock.ms`."""
        if len(sys.modules) != self._count:
            self._due_ms = ms + _LINGER_MS
        elif self._due_ms is not None and ms >= self._due_ms:
            self._due_ms = None
            unload(*_full_names(_TRANSIENT))
        self._count = len(sys.modules)
