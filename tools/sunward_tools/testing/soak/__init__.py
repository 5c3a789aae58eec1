"""A long run of the firmware with faults, before an oracle."""

import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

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
HEAP_BYTES = 354000  # a Pico's 236,000, and half again: with wider pointers a site takes that much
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
    oracle: Oracle
    seconds: float


def _simulator_bytes() -> int:
    """The simulator shares the interpreter's heap, so its code gets room of its own."""
    [used] = lines(_SIMULATOR + "import gc\ngc.collect()\nprint(gc.mem_alloc())")
    return int(used)


def _on_micropython(
    scenario: dict, trouble: tuple, package: Path, thinned: bool, see: Callable[[Event], None]
) -> None:
    prelude = f"{_SIMULATOR}scenario['actions'] = faults{trouble}\n"
    prelude += "thinning.thin(scenario)" * thinned
    heap_bytes = thinning.HEAP_BYTES if thinned else HEAP_BYTES + _simulator_bytes()
    for event in run_native(scenario, heap_bytes, package, prelude=prelude):
        see(event)


def _on_cpython(
    scenario: dict, trouble: tuple, package: Path, thinned: bool, see: Callable[[Event], None]
) -> None:
    scenario["actions"] = faults(*trouble)
    if thinned:
        thinning.thin(scenario)
    Simulation(scenario, Loader(package), json, lambda *event: see(Event(*event))).run()


def soak(
    site: str,
    chip: str,
    days: int,
    seed: int = 1,
    package: Path = FIRMWARE_PACKAGE,
    start: int = START,
    rig: str = "servos",
    thinned: bool = True,
    single_precision: bool = True,
) -> Report:
    """A year has over 1,000 power cuts; a shorter run has its share.

    See thinning.py for `thinned`. Without `single_precision` it runs on CPython, in under half
    the time, and the heap is not measured.
    """
    place = dict(zip(("latitude", "longitude", "timezone"), SITES[site], strict=True))
    config = build_site(site_table(place, rig), site).config
    calibration = json.dumps({"version": 1, "values": {"mount": "alt-az", "fit": FIT}})
    files = {"sunward-calibration.json": calibration} if rig == "servos" else {}
    scenario = scenario_for(config, start, days * 86400, chip=chip, files=files, drift_ppm=15)
    calm_days = max(min(30, days // 12), min(6, days * 2 // 3))
    slots = max(1, (days - calm_days) * 31 // 10)
    oracle = Oracle(config, start, calm_from_s=(days - calm_days) * 86400, end_s=days * 86400)
    sensed = [name for name, axis in oracle.works.axes.items() if axis.sensed]
    trouble = (seed, days * 86400, slots, calm_days * 86400, sensed)
    began = time.perf_counter()
    try:
        run = _on_micropython if single_precision else _on_cpython
        run(scenario, trouble, package, thinned, oracle.see)
    except RuntimeError as error:
        oracle.fail("crash", str(error))
    return Report(oracle, time.perf_counter() - began)
