"""Opens the clock chip. It is first read just after the reset, because it is not trusted until it
has ticked, and that second can pass while the rest of the firmware loads."""

import time

from ..drivers.clock_chip import BUS_HZ, ClockChip


def open_chip(settings: dict) -> ClockChip:
    """The chip that the `clock` section of the configuration describes."""
    if settings["rtc"] == "ds1302":
        from ..drivers._three_wire import ThreeWire

        return ClockChip(ThreeWire(settings["ce"], settings["clk"], settings["dat"]), "ds1302")
    from ..drivers.i2c import open_bus

    wiring = settings["i2c"], settings["sda"], settings["scl"]
    return ClockChip(open_bus(BUS_HZ, *wiring), settings["rtc"], wiring)


def first_reading(settings: dict) -> tuple | None:
    """The chip's time in Unix seconds, and `time.ticks_ms` then. None if it gave no time."""
    try:
        return open_chip(settings).read(), time.ticks_ms()
    except Exception:
        return None  # It is opened and read again later, when a fault can be reported.
