"""The soak test: a long simulated run with injected faults, checked by an independent oracle."""

import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ...device.bundle import CONFIG, stamped
from ...paths import FIRMWARE_PACKAGE
from ...sim.loader import Loader
from ...sim.simulation import Event, scenario_for
from ...sim.world.scenario import Simulation
from ...site import build_site
from ..float32 import lines, run_native
from ..on_micropython import thinning
from ..on_micropython.faults import faults
from .oracle import Oracle
from .plant import FIT
from .rigs import site_table

START = 1798761600  # 2027-01-01
# This is a Pico's 236,000 bytes plus half, because a site takes that much more with wider pointers.
HEAP_BYTES = 354000
SITES = {
    "equatorial": (1.35, 103.82, "Asia/Singapore"),
    "southern": (-33.87, 151.21, "Australia/Sydney"),
    "mid-latitude": (52.52, 13.405, "Europe/Berlin"),
    "polar": (69.65, 18.96, "Europe/Oslo"),
}
_SIMULATOR = """
from sunward_tools.sim.world import actuator, sensors
from sunward_tools.testing.on_micropython import native, thinning
from sunward_tools.testing.on_micropython.faults import faults
"""


class Report(NamedTuple):
    """A soak's result: the oracle with its findings, and the wall-clock seconds that it took."""

    oracle: Oracle
    seconds: float


class _Found(BaseException):
    """Ends a run early. It is no Exception, because the firmware would catch one."""


def _simulator_bytes(scenario: dict) -> int:
    """Returns the heap that the simulated world takes, which is added to the firmware's share."""
    script = f"{_SIMULATOR}scenario = {scenario!r}\n"
    script += "world = native.Simulation(scenario, native.Loader(), native.json, lambda *_: 0)\n"
    [used] = lines(script + "import gc\ngc.collect()\nprint(gc.mem_alloc())")
    return int(used)


def _on_micropython(
    scenario: dict,
    trouble: tuple,
    package: Path,
    thinned: bool,
    see: Callable[[Event], None],
    heap_bytes: int,
) -> None:
    prelude = f"{_SIMULATOR}scenario.setdefault('actions', faults{trouble})\n"
    prelude += "thinning.thin(scenario)" * thinned
    heap_bytes = thinning.HEAP_BYTES if thinned else heap_bytes + _simulator_bytes(scenario)
    for event in run_native(scenario, heap_bytes, package, prelude=prelude):
        see(event)


def _on_cpython(
    scenario: dict, trouble: tuple, package: Path, thinned: bool, see: Callable[[Event], None]
) -> None:
    scenario.setdefault("actions", faults(*trouble))
    if thinned:
        thinning.thin(scenario)
    Simulation(scenario, Loader(package), json, lambda *event: see(Event(*event))).run()


def soak(
    site: str,
    chip: str,
    days: float,
    seed: int = 1,
    package: Path = FIRMWARE_PACKAGE,
    start: int = START,
    rig: str = "servos",
    thinned: bool = True,
    single_precision: bool = True,
    actions: list[list] | None = None,
    until: str | None = None,
    heap_bytes: int = HEAP_BYTES,
) -> Report:
    """Runs one soak. A year has over 1,000 power cuts, and a shorter run proportionally fewer.

    Args:
        site: A key of SITES.
        chip: "RP2040" or "ESP32".
        days: The simulated length of the run.
        seed: Selects the sequence of faults.
        package: The folder of the firmware to test.
        start: The start, in Unix seconds.
        rig: The tracker's hardware, one of `rigs.RIGS`.
        thinned: Whether to skip idle polls, as thinning.py describes.
        single_precision: True runs on 32-bit MicroPython. False runs on CPython, in under half the
            time, and does not measure the heap.
        actions: A scenario's actions to use in place of the seeded faults, to reproduce a breach.
        until: A kind of breach at which to stop.
        heap_bytes: The firmware's heap, in a run on MicroPython that is not thinned.
    """
    place = dict(zip(("latitude", "longitude", "timezone"), SITES[site], strict=True))
    config = build_site(site_table(place, rig), site, whole_year=False).config
    calibration = json.dumps({"version": 1, "values": {"mount": "alt-az", "fit": FIT}})
    files = {"sunward-calibration.json": calibration} if rig == "servos" else {}
    end_s = round(days * 86400)
    scenario = scenario_for(config, start, end_s, chip=chip, files=files, drift_ppm=15)
    if (package / "schedule" / "_building.py").exists():  # Release 0.2 refuses parsed windows.
        files[CONFIG] = stamped(scenario["config"]).decode()  # as `deploy` writes it
    calm_days = int(max(min(30, days // 12), min(6, days * 2 // 3)))
    slots = max(1, int(days - calm_days) * 31 // 10)
    oracle = Oracle(config, start, end_s - calm_days * 86400, end_s, chip)
    if actions is not None:
        scenario["actions"] = actions
    wiring = {
        name: {"ends": axis.ends, "sensor": axis.sensor_pin, "switches": list(axis.switches)}
        for name, axis in oracle.works.axes.items()
    }
    trouble = (seed, end_s, slots, calm_days * 86400, wiring)

    def see(event: Event) -> None:
        oracle.see(event)
        if until in oracle.first:
            raise _Found

    began = time.perf_counter()
    try:
        if single_precision:
            _on_micropython(scenario, trouble, package, thinned, see, heap_bytes)
        else:
            _on_cpython(scenario, trouble, package, thinned, see)
    except _Found:
        pass
    except RuntimeError as error:
        oracle.fail("crash", str(error))
    return Report(oracle, time.perf_counter() - began)
