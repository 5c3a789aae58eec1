"""Finds where an error came from, and keeps a note of a crash. Loaded only when there is one."""

import io
import sys

from . import const
from .drivers.storage import STATE_FILE, Store

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Protocol

    from .task import Context

    class _Running(Protocol):
        context: Context


def origin(error: Exception) -> str:
    """Where an error was raised, such as " at outputs/relay.py:42", or "" if that is not known.
    MicroPython gives a traceback only as text, so that is parsed."""
    text = io.StringIO()
    sys.print_exception(error, text)
    for line in reversed(text.getvalue().split("\n")):
        if line.startswith('  File "'):
            _, path, rest = line.split('"')[:3]
            source = path.split("sunward/")[-1].replace(".mpy", ".py")
            return " at %s:%s" % (source, rest.split()[2].rstrip(","))
    return ""  # With no heap left, an error gets no traceback.


def note_crash(app: "_Running | None", error: Exception) -> str:
    """Prints an error, stores it as the last fault, and returns that text. `app` is None during
    start-up."""
    sys.print_exception(error)
    store = app.context.store if app else Store(STATE_FILE)
    text = "crash: %r%s" % (error, origin(error))
    if (store.get("fault") or [""])[0] != text:  # A crash loop must not wear the flash.
        store.put("fault", [text, app.context.clock.now if app else None])
    if store.dirty:
        store.flush()
    return text
