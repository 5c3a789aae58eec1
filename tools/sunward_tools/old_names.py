"""Import paths of earlier releases."""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType
from typing import Any

# A module that was split lists each of its parts.
MOVED = {
    "compiler": ["device.compiler"],
    "profiles": ["site.profiles"],
    "values": ["site.values"],
    "sun_tables": ["almanac.tables"],
    "zones": ["almanac.zones"],
    "loader": ["sim.loader"],
    "pointing": ["sim.pointing"],
    "realtime": ["sim.realtime"],
    "simulation": ["sim.simulation", "testing.float32"],
    "timeline": ["sim.timeline"],
    "sim.board": ["sim.world.board"],
    "sim.chips": ["sim.world.chips"],
    "sim.dates": ["sim.world.dates"],
    "sim.flash": ["sim.world.flash"],
    "sim.gps": ["sim.world.gps"],
    "sim.machine": ["sim.world.machine"],
    "sim.network": ["sim.world.network"],
    "sim.plant": ["sim.world.plant"],
    "sim.scenario": ["sim.world.scenario"],
    "sim.system": ["sim.world.system"],
    "sim.faults": ["testing.on_micropython.faults"],
    "sim.native": ["testing.on_micropython.native"],
    "sim.tinyjson": ["testing.on_micropython.tinyjson"],
    "sim.unix": ["testing.on_micropython.unix"],
    "float32": ["testing.float32"],
    "emulator": ["testing.emulator"],
    "emulator.corrections": ["testing.emulator.corrections"],
    "emulator.wires": ["testing.emulator.wires"],
    "soak": ["testing.soak"],
    "soak.oracle": ["testing.soak.oracle"],
    "soak.plant": ["testing.soak.plant"],
    "soak.report": ["testing.soak.report"],
}


def _homes(name: str) -> list[str]:
    package, _, old = name.partition(".")
    return [f"{package}.{new}" for new in MOVED.get(old, []) if package == __package__]


class OldNames(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if _homes(name) else None

    def exec_module(self, module: ModuleType) -> None:
        parts = [importlib.import_module(home) for home in _homes(module.__name__)]
        if len(parts) == 1:
            sys.modules[module.__name__] = parts[0]
            return
        for part in reversed(parts):
            vars(module).update({key: value for key, value in vars(part).items() if key[0] != "_"})

    def get_code(self, name: str) -> CodeType:
        """For `python -m`."""
        source = f"import runpy; runpy.run_module({_homes(name)[0]!r}, run_name='__main__')"
        return compile(source, name, "exec")
