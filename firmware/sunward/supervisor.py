"""From reset to the loop, and what happens when the loop ends."""

import sys
import time

from . import const
from ._heap import collect_early, drop_checks, drop_start_up
from ._heap import unload as unload

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from .app import App
    from .drivers.guard import Guard


def _hand_over(app: "App | None", guard: "Guard") -> None:
    """Leaves the board safe at the REPL."""
    while True:
        try:
            if app:
                app.safe()
                if app.context.store.dirty:
                    app.context.store.flush()
            guard.stand_down()
            time.sleep_ms(30)  # A servo's last pulse must end before a reset freezes its pin.
            return
        except KeyboardInterrupt:  # mpremote may send a second Ctrl-C.
            pass


def _wake() -> "tuple[Guard, list]":
    """Idles the outputs. The list holds the configuration and its problem, if it has one."""
    from .startup.load import load

    loaded = list(load())
    from .startup.reset import after_reset

    return after_reset(), loaded


def _build(guard: "Guard", loaded: list) -> "App":
    """Builds the parts. It empties `loaded`, so that the configuration can be collected."""
    from .startup.assemble import assemble

    config, problem = loaded
    loaded.clear()
    return assemble(config, problem, guard)


def main() -> None:
    """Runs the board. A crash restarts it, and Ctrl-C leaves it at the REPL, outputs off."""
    collect_early()
    imported_by_boot_py = list(sys.modules)
    guard, loaded = _wake()
    drop_checks(imported_by_boot_py)
    from .drivers.guard import MOST_CRASHES

    app = None
    if guard.crashes > MOST_CRASHES + 1:
        print("sunward: even safe mode fails, so outputs stay off: run `sunward deploy`")
        _hand_over(app, guard)
        return
    try:
        try:
            app = _build(guard, loaded)
            drop_start_up(imported_by_boot_py)
            app.run()
        except Exception as error:
            guard.feed()
            try:
                from .crash import note_crash

                note_crash(app, error)
            except Exception:
                pass  # The heap may be full, and the restart matters more than the note.
            time.sleep_ms(2000)  # This gives mpremote a chance to get in.
            if app:
                app.tick()
            guard.restart(app.context.clock.now if app else None)
    except KeyboardInterrupt:
        _hand_over(app, guard)
        raise
