"""The part of `sunward commission` that tries the clock chip. It writes nothing to the chip."""

from typing import Any

from sunward.drivers.clock_chip import ClockChip

from ..device.workbench import Workbench
from .common import iso_utc

_TICK_MS = 1200


def try_clock_chip(bench: Workbench, clock: dict[str, Any]) -> str:
    """What is on the pins that the site's `clock` section names, in words for the user."""
    bench.wire_clock_chip(clock)
    chip = ClockChip(bench, clock["rtc"])
    if model := chip.other_model():
        return f'behaves like another model. Try rtc = "{model}".'
    try:
        before = chip.read()
        bench.run(f"time.sleep_ms({_TICK_MS})")
        after = chip.read()
    except ValueError as error:
        return f"found, but its time {error}. `sunward deploy` sets it."
    except OSError:
        keys = ("ce", "clk", "dat") if clock["rtc"] == "ds1302" else ("sda", "scl")
        wires = " and ".join(f"{key.upper()} on GPIO{clock[key]}" for key in keys)
        return f"NOT FOUND. Check its power, {wires}."
    if after == before:
        return f"found, but it has STOPPED at {iso_utc(after)}. Replace the module."
    return f"found, and says {iso_utc(after)}."
