"""From reset to the loop, and what happens when the loop ends."""

import gc
import sys
import time

from . import const
from .device import unload

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from .app import App
    from .drivers.guard import Guard

_ONLY_AT_START = (
    "startup config editing sky.sun clock.zone_rule drivers.i2c "
    "schedule.grammar schedule.clauses schedule.spelling"
)
_COLLECT_AFTER_BYTES = const(40960)


def _hand_over(app: "App | None", guard: "Guard") -> None:
    """Leaves the board safe at the REPL."""
    while True:
        try:
            if app:
                app.safe()
                if app.context.store.dirty:
                    app.context.store.flush()
            guard.stand_down()
            time.sleep_ms(30)  # a servo's last pulse must end before a reset freezes its pin
            return
        except KeyboardInterrupt:  # mpremote may send a second one
            pass


def _wake() -> "tuple[Guard, list]":
    """Idles the outputs. The list holds the configuration and its problem, if it has one."""
    from .startup.load import load

    loaded = list(load())
    from .startup.reset import after_reset

    return after_reset(), loaded


def _build(guard: "Guard", loaded: list) -> "App":
    """In a function of its own, so that no variable outlives it to keep start-up in the heap."""
    from .startup.assemble import assemble

    config, problem = loaded
    loaded.clear()
    return assemble(config, problem, guard)


def _forget_start_up(theirs: list[str]) -> None:
    """The collector takes any stale word on the stack for a pointer, and one into a module would
    keep all that it imports. So they are emptied too, except `theirs`, which boot.py imported."""
    names = ["sunward." + name for name in _ONLY_AT_START.split()]
    before = dict(sys.modules)
    unload(*names)
    for name, module in before.items():
        if name not in sys.modules and name not in theirs:
            module.__dict__.clear()
    del sys.modules["sunward.sky"].Sun


def main() -> None:
    # Left until the heap is full, what lives and what is garbage would lie in stripes all
    # through it, with no large free block however much is free.
    gc.threshold(_COLLECT_AFTER_BYTES)
    theirs = list(sys.modules)
    guard, loaded = _wake()
    from .drivers.guard import MOST_CRASHES

    app = None
    if guard.crashes > MOST_CRASHES + 1:
        print("sunward: even safe mode fails, so outputs stay off: run `sunward deploy`")
        _hand_over(app, guard)
        return
    try:
        try:
            app = _build(guard, loaded)
            _forget_start_up(theirs)
            gc.collect()
            app.run()
        except Exception as error:
            guard.feed()
            try:
                from .crash import note_crash

                note_crash(app, error)
            except Exception:
                pass  # out of heap, perhaps; the restart matters more
            time.sleep_ms(2000)  # lets mpremote in
            if app:
                app.tick()
            guard.restart(app.context.clock.now if app else None)
    except KeyboardInterrupt:
        _hand_over(app, guard)
        raise
