"""Finds where an error came from, and keeps a note of a crash. Loaded only when there is one."""

import io
import sys

from . import const
from .drivers.storage import STATE_FILE, Store

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any


def origin(error: Exception) -> str:
    """Such as " at outputs/relay.py:42". MicroPython gives a traceback only as text."""
    text = io.StringIO()
    sys.print_exception(error, text)
    for line in reversed(text.getvalue().split("\n")):
        if line.startswith('  File "'):
            _, path, rest = line.split('"')[:3]
            source = path.split("sunward/")[-1].replace(".mpy", ".py")
            return " at %s:%s" % (source, rest.split()[2].rstrip(","))
    return ""  # with no heap left, an error gets no traceback


def note_crash(app: "Any", error: Exception) -> None:
    """`app` is None for a crash during start-up."""
    sys.print_exception(error)
    store = app.context.store if app else Store(STATE_FILE)
    text = "crash: %r%s" % (error, origin(error))
    if (store.get("fault") or [""])[0] != text:  # a crash loop must not wear the flash
        store.put("fault", [text, app.context.clock.now if app else None])
    if store.dirty:
        store.flush()
