"""Runs a scenario on a MicroPython interpreter, printing each event as a line."""

import builtins
import gc
import sys

from .scenario import Simulation

try:
    import json
except ImportError:
    from . import tinyjson as json  # type: ignore[no-redef]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_print = print


class Loader:
    def boot(self, provided: "dict[str, Any]", replaced: "dict[str, Any]") -> None:
        for name in list(sys.modules):
            if name.split(".")[0] in ("sunward", "main"):
                del sys.modules[name]
        sys.modules.update(provided)
        sys.modules["json"] = json
        for name in replaced:
            setattr(builtins, name, replaced[name])
        gc.collect()
        __import__("main")


def _emit(ms: int, kind: str, subject: "Any", value: "Any") -> None:
    _print(ms, kind, subject, value if isinstance(value, int) else json.dumps(value), sep="\t")


def run(scenario: dict) -> None:
    host = None
    if scenario.get("realtime"):
        from .unix import UnixHost

        host = UnixHost()
    Simulation(scenario, Loader(), json, _emit, host).run()
