"""Keeps a note of a crash for `sunward status`. Loaded only when there is one."""

import sys

from .drivers.storage import STATE_FILE, Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .app import App


def note_crash(app: "App | None", error: Exception) -> None:
    sys.print_exception(error)
    store = app.context.store if app else Store(STATE_FILE)
    text = "crash: %r" % error
    if (store.get("fault") or [""])[0] != text:  # a crash loop must not wear the flash
        store.put("fault", [text, app.context.clock.now if app else None])
        store.flush()
