"""Start-up. Outputs go to their idle levels first; everything slow comes after."""

import gc
import json
import sys
import time

from .drivers.pins import Switch

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .app import App
    from .drivers.guard import Guard

CONFIG_FILE = "sunward.json"


def idle_outputs(config: dict) -> None:
    """As far as can be made out: the configuration has not been checked yet."""
    for section in ("relay", "shutter"):
        for output in config.get(section, ()):
            for key in ("pin", "off_pin", "up_pin", "down_pin"):
                active_low = output.get("active_low", False)
                if output.get(key) in config["board"]["pins"] and active_low in (False, True):
                    Switch(output[key], active_low)


def unload(*names: str) -> None:
    """Gives back the heap of modules that have done their work."""
    for name in names:
        name = "sunward." + name
        if sys.modules.pop(name, None):
            package, _, leaf = name.rpartition(".")
            delattr(sys.modules[package], leaf)
    gc.collect()


def _read() -> tuple[dict, str | None]:
    """The configuration, or an empty one and the reason."""
    try:
        with open(CONFIG_FILE) as file:
            config = json.loads(file.read())
    except OSError:
        return {}, "%s is missing: run `sunward deploy`" % CONFIG_FILE
    except (ValueError, MemoryError):
        return {}, "%s is not JSON: run `sunward deploy`" % CONFIG_FILE
    try:
        idle_outputs(config)
    except (AttributeError, KeyError, TypeError, ValueError):
        pass  # the check says what is wrong
    return config, None


def _prepare(config: dict, problem: str | None, guard: "Guard") -> "App":
    from .config.validate import validate

    problems = [] if problem else validate(config)
    del validate
    unload("config.validate", "config.rules", "config.schema", "config")
    if problems:
        config, problem = {}, "%s is unusable: %s" % (CONFIG_FILE, "; ".join(problems[:4]))
    from .build import build

    return build(config, problem, guard)


def _note_crash(app: "App | None", error: Exception) -> None:
    from .drivers.storage import STATE_FILE, Store

    sys.print_exception(error)
    store = app.context.store if app else Store(STATE_FILE)
    text = "crash: %r" % error
    if (store.get("fault") or [""])[0] != text:  # a crash loop must not wear the flash
        store.put("fault", [text, app.context.clock.now if app else None])
        store.flush()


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
    config, problem = _read()
    from .drivers.guard import MOST_CRASHES, Guard

    guard = Guard()
    app = None
    if guard.crashes > MOST_CRASHES + 1:
        print("sunward: even safe mode fails, so outputs stay off: run `sunward deploy`")
        _hand_over(app, guard)
        return
    try:
        try:
            app = _prepare(config, problem, guard)
            del config
            unload("build", "control.grammar")
            app.run()
        except Exception as error:
            guard.feed()
            try:
                _note_crash(app, error)
            except Exception:
                pass  # out of heap, perhaps; the restart matters more
            time.sleep_ms(2000)  # lets mpremote in
            if app:
                app.tick()
            guard.restart(app.context.clock.now if app else None)
    except KeyboardInterrupt:
        _hand_over(app, guard)
        raise
