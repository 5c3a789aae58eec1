"""Sun trackers, lights and shutters for MicroPython boards."""

__version__ = "0.3.0"


def const(value: "_T") -> "_T":
    """MicroPython's compiler folds `NAME = const(...)` away, which saves heap. CPython calls it."""
    return value


TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import TypeVar

    _T = TypeVar("_T")
