"""Start-up. Outputs go to their idle levels first; everything slow comes after."""

import gc
import json
import sys

from .drivers.pins import Switch

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .app import App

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
        pass  # the check below says what is wrong
    from .config.validate import validate

    problems = validate(config)
    if problems:
        return {}, "%s is unusable: %s" % (CONFIG_FILE, "; ".join(problems[:4]))
    return config, None


def prepare() -> "App":
    config, problem = _read()
    unload("config.validate", "config.rules", "config.schema", "config")
    from .build import build

    app = build(config, problem)
    del build, config
    unload("build", "control.grammar")
    return app


def main() -> None:
    prepare().run()
