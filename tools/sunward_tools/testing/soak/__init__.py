"""A long run of the firmware on single-precision MicroPython, with faults, before an oracle."""

import json
import time
from pathlib import Path
from typing import NamedTuple

from ...paths import FIRMWARE_PACKAGE
from ...sim.simulation import scenario_for
from ...site import build_site
from ..float32 import lines, run_native
from .oracle import Oracle
from .plant import FIT, OUTPUTS

START = 1798761600  # 2027-01-01
HEAP_BYTES = 236000  # what a Pico has free; pointers here are twice as wide
SITES = {
    "equatorial": (1.35, 103.82, "Asia/Singapore"),
    "southern": (-33.87, 151.21, "Australia/Sydney"),
    "mid-latitude": (52.52, 13.405, "Europe/Berlin"),
    "polar": (69.65, 18.96, "Europe/Oslo"),
}


class Report(NamedTuple):
    oracle: Oracle
    seconds: float


def _simulator_bytes() -> int:
    """The simulator shares the interpreter's heap, so its code gets room of its own."""
    script = "import gc, sunward_tools.testing.on_micropython.native\n"
    [used] = lines(script + "gc.collect()\nprint(gc.mem_alloc())")
    return int(used)


def soak(
    site: str,
    chip: str,
    days: int,
    seed: int = 1,
    package: Path = FIRMWARE_PACKAGE,
    start: int = START,
) -> Report:
    """A year has over 1,000 power cuts; a shorter run has its share."""
    place = dict(zip(("latitude", "longitude", "timezone"), SITES[site], strict=True))
    config = build_site({"site": place, **OUTPUTS}, site).config
    calibration = json.dumps({"version": 1, "values": {"mount": "alt-az", "fit": FIT}})
    files = {"sunward-calibration.json": calibration}
    scenario = scenario_for(config, start, days * 86400, chip=chip, files=files, drift_ppm=15)
    calm_days = max(days // 12, min(6, days * 2 // 3))
    slots = max(1, (days - calm_days) * 31 // 10)
    prelude = (
        "from sunward_tools.testing.on_micropython.faults import faults\n"
        f"scenario['actions'] = faults({seed}, {days * 86400}, {slots}, {calm_days * 86400})"
    )
    oracle = Oracle(config, start, calm_from_s=(days - calm_days) * 86400, end_s=days * 86400)
    began = time.perf_counter()
    try:
        for event in run_native(
            scenario, HEAP_BYTES + _simulator_bytes(), package, prelude=prelude
        ):
            oracle.see(event)
    except RuntimeError as error:
        oracle.fail("crash", str(error))
    return Report(oracle, time.perf_counter() - began)
