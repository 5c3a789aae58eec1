"""What the benchmarks share: a row of the report, the example sites, and an emulated board."""

import tempfile
from pathlib import Path
from typing import NamedTuple

from sunward_tools.device.bundle import bundle
from sunward_tools.device.compiler import compile_package
from sunward_tools.device.image import merged
from sunward_tools.paths import BOARDS
from sunward_tools.site import load_site
from sunward_tools.site.profiles import load_profile
from sunward_tools.testing.emulator import Pico, official_uf2

ON_BOARD = Path(__file__).parent / "board"
NOON = 1782036000  # 2026-06-21


class Result(NamedTuple):
    """A row of the report. `most` is its target, if it has one."""

    name: str
    value: float
    unit: str = ""
    most: float | None = None


def site(name: str, **changes: dict) -> dict:
    """An example site's configuration, with `changes` made to its sections."""
    config = load_site(BOARDS / "examples" / f"{name}.toml").config
    config["clock"].update(not_before=0, ntp=True, ntp_server="127.0.0.1")
    for section, values in changes.items():
        config[section].update(values)
    return config


def pico(config: dict, start: int = NOON, **extra: bytes) -> Pico:
    """An emulated Pico as `deploy` would leave it. `extra` may give a `boot` or `main` script."""
    files = bundle(config) | compile_package(ON_BOARD, "lib")
    files |= {f"{name}.py": text for name, text in extra.items()}
    for name in ("network", "socket"):
        files[f"lib/{name}.py"] = (
            b"import radio, sys; sys.modules[__name__] = radio; from radio import *"
        )
    with tempfile.TemporaryDirectory() as scratch:
        image = Path(scratch, "bench.uf2")
        image.write_bytes(merged(official_uf2().read_bytes(), load_profile("pico"), files))
        board = Pico(image, start, (config["site"]["latitude"], config["site"]["longitude"]))
    board.gps.connected = config["clock"]["gps"]
    return board
