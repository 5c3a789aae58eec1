"""Puts the parts together, in the order in which the loop runs them."""

import sys

from .. import const
from ..app import App
from ..clock.keeper import Clock
from ..clock.zone import Zone
from ..config.output_pins import SWITCHED
from ..device import explain
from ..drivers.guard import MOST_CRASHES
from ..drivers.pins import Switch
from ..drivers.storage import STATE_FILE, Store
from ..task import Context

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..drivers.guard import Guard


_ANY_BOARD = {"led": "LED"}


def assemble(config: dict, problem: str | None, guard: "Guard") -> App:
    site, sources, system = (config.get(name, {}) for name in ("site", "clock", "system"))
    clock = guard.clock = Clock(sources.get("not_before", 0))
    context = Context(clock, Zone(site.get("zone_rule", "UTC0")), Store(STATE_FILE))
    app = App(context, guard)
    app.watched = system.get("watchdog", True)
    if system.get("low_power"):
        from ..drivers.low_power import doze

        app.doze = doze
    if context.store.fault:
        app.report(context.store.fault)
    if guard.cause == "watchdog":
        app.report("the watchdog reset the board")
    if guard.crashes >= MOST_CRASHES:
        app.problems.append("safe mode after %d crashes: outputs are off" % guard.crashes)
        print("sunward:", app.problems[0])
        config, sources = {"board": config.get("board", _ANY_BOARD)}, {}
    if problem:
        app.add_problem(problem)
    if "latitude" in site:
        context.locate(site["latitude"], site["longitude"])
    if sources.get("rtc", "none") != "none":
        _add(app, "rtc", _chip, sources)
        app.step()
    kept = guard.kept_time
    if clock.now is None and kept and clock.believable(kept):
        app.tick()
        clock.set("board", kept)
    if "tracker" in config:
        from .tracker import tracker

        _add(app, "tracker", tracker, config["tracker"])
        app.step()  # the first servo travels while the rest is built
    for section in sorted(SWITCHED):
        for settings in config.get(section, ()):
            from . import switched

            _add(app, settings["name"], getattr(switched, section), settings)
    if sources.get("gps"):
        _add(app, "gps", _gps, sources)
    if "wifi" in config:
        from .network import network

        _add(app, "wifi", network, config)
    if system.get("led", True):
        _add(
            app,
            "led",
            _led,
            {"pin": system.get("led_pin", config.get("board", _ANY_BOARD).get("led"))},
        )
    app.tasks.append(guard)
    return app


def _add(app: App, name: str, builder: "Callable", settings: dict) -> None:
    try:
        builder(app, settings)
    except Exception as error:  # one part that cannot start must not stop the others
        app.add_problem("%s: cannot start: %s" % (name, explain(error)))


def _chip(app: App, settings: dict) -> None:
    from machine import I2C, Pin

    from ..clock.chip_source import ChipSource
    from ..drivers.clock_chip import BUS_HZ, ClockChip

    bus = I2C(settings["i2c"], sda=Pin(settings["sda"]), scl=Pin(settings["scl"]), freq=BUS_HZ)
    app.tasks.append(ChipSource(app.context.clock, ClockChip(bus, settings["rtc"])))


def _gps(app: App, settings: dict) -> None:
    from machine import UART, Pin

    from ..clock.gps_source import GpsSource

    # Both pins are named, because a classic ESP32's defaults belong to its flash.
    uart = UART(
        settings["uart"],
        baudrate=settings["gps_baud"],
        rx=Pin(settings["gps_rx"]),
        tx=Pin(settings["gps_tx"]),
        rxbuf=min(4096, max(256, settings["gps_baud"] // 24)),
        txbuf=32 if sys.platform == "rp2" else 0,  # the least each takes; nothing is sent
        timeout=0,
    )
    app.tasks.append(GpsSource(app.context, uart))


def _led(app: App, settings: dict) -> None:
    from ..drivers.led import Led

    try:
        if settings["pin"] is not None:
            app.tasks.append(Led(app, Switch(settings["pin"])))
    except (TypeError, ValueError):
        pass  # with no configuration, the pin's name was a guess
