"""From reset to the loop, and what happens when the loop ends."""

import gc
import time

from . import const
from .heap import unload

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from .app import App
    from .drivers.guard import Guard

_LOADING_BYTES = const(49152)


def _hand_over(app: "App | None", guard: "Guard") -> None:
    """Leaves the board safe at the REPL."""
    while True:
        try:
            if app:
                app.safe()
            guard.stand_down()
            time.sleep_ms(30)  # a servo's last pulse must end before a reset freezes its pin
            return
        except KeyboardInterrupt:  # mpremote may send a second one
            pass


def main() -> None:
    # Uncollected, loading would leave code and garbage in stripes all through the heap, and so
    # no large free block, however much is free.
    gc.threshold(_LOADING_BYTES)
    from .startup.load import load

    config, problem = load()
    from .drivers.guard import MOST_CRASHES
    from .startup.reset import after_reset

    guard = after_reset()
    app = None
    if guard.crashes > MOST_CRASHES + 1:
        print("sunward: even safe mode fails, so outputs stay off: run `sunward deploy`")
        _hand_over(app, guard)
        return
    try:
        try:
            from .startup.assemble import assemble

            app = assemble(config, problem, guard)
            del load, after_reset, assemble, config
            unload(
                "sunward.startup",
                "sunward.config",
                "sunward.schedule.grammar",
                "sunward.clock.zone_rule",
            )
            gc.collect()
            gc.threshold(-1)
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
