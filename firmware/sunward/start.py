"""From reset to the loop, and what happens when the loop ends."""

import gc
import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .app import App
    from .drivers.guard import Guard


def unload(*names: str) -> None:
    """Gives back the heap of modules and packages that have done their work."""
    for name in names:
        package, _, leaf = name.rpartition(".")
        if name in sys.modules:
            delattr(sys.modules[package], leaf)
        for loaded in list(sys.modules):
            if (loaded + ".").startswith(name + "."):
                del sys.modules[loaded]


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
                "sunward.control.grammar",
                "sunward.clock.zone_rule",
            )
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
