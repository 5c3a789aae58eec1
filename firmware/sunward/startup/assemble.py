"""Puts the parts together, in the order in which the loop runs them."""

import sys

from .. import const
from ..app import App
from ..clock.calendar import day_number
from ..clock.keeper import Clock
from ..clock.zone import Zone
from ..config.output_pins import SWITCHED, pulsed_pins, switched_pins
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
    app.log("board", "started", guard.cause)
    app.watched = system.get("watchdog", True)
    if system.get("low_power"):
        _low_power(app, config)
    if context.store.fault:
        app.report(context.store.fault)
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
    if guard.cause in ("watchdog", "panic", "brown-out"):
        _note_reset(
            app,
            "%s %s reset the board" % ("the" if guard.cause == "watchdog" else "a", guard.cause),
        )
    if "holidays" in site:
        context.holidays = [day_number(*map(int, text.split("-"))) for text in site["holidays"]]
    if config.get("input"):
        from .inputs import inputs

        _add(app, "input", inputs, config)
    if "tracker" in config:
        from .tracker import tracker

        _add(app, "tracker", tracker, config["tracker"])
        app.step()  # the first servo travels while the rest is built
    try:
        open("sunward-edits.json").close()
        _add(app, "edits", _edits, config)
    except OSError:
        pass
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


def _note_reset(app: App, text: str) -> None:
    """On flash too, or an older fault would show again after a power cut."""
    store = app.context.store
    app.report(text)
    if (store.get("fault") or [""])[0] != text:  # a loop of resets must not wear the flash
        store.put("fault", app.last_fault)


def _low_power(app: App, config: dict) -> None:
    from ..drivers import low_power

    app.doze = low_power.doze
    if sys.platform == "esp32":
        pins = [pin for _, pin, _ in switched_pins(config)]
        pins += [pin for _, pin in pulsed_pins(config)]
        pins.append(config["system"].get("led_pin"))
        low_power.hold_while_asleep([pin for pin in pins if pin is not None])


def _edits(app: App, config: dict) -> None:
    from ..editing import apply_edits

    outputs = [settings for section in SWITCHED for settings in config.get(section, ())]
    apply_edits(app, outputs, bool(app.context.sun or config.get("clock", {}).get("gps")))


def _add(app: App, name: str, builder: "Callable", settings: dict) -> None:
    try:
        builder(app, settings)
    except Exception as error:  # one part that cannot start must not stop the others
        app.add_problem("%s: cannot start: %s" % (name, explain(error)))


def _chip(app: App, settings: dict) -> None:
    from ..clock.chip_source import ChipSource
    from ..drivers.clock_chip import BUS_HZ, ClockChip
    from ..drivers.i2c import open_bus

    wiring = settings["i2c"], settings["sda"], settings["scl"]
    chip = ClockChip(open_bus(BUS_HZ, *wiring), settings["rtc"], wiring)
    app.tasks.append(ChipSource(app.context.clock, chip))


def _gps(app: App, settings: dict) -> None:
    from machine import UART, Pin

    from ..clock.gps_source import GpsSource

    # Both pins are named, because a classic ESP32's defaults belong to its flash.
    options = dict(  # noqa: C408
        baudrate=settings["gps_baud"],
        rx=Pin(settings["gps_rx"]),
        tx=Pin(settings["gps_tx"]),
        rxbuf=min(4096, max(256, settings["gps_baud"] // 24)),
        txbuf=32 if sys.platform == "rp2" else 0,  # the least each takes; nothing is sent
        timeout=0,
    )
    # Light sleep moves an rp2's UART clock, and with it the baud rate.
    again = options if app.doze and sys.platform == "rp2" else None
    app.tasks.append(GpsSource(app.context, UART(settings["uart"], **options), again))


def _led(app: App, settings: dict) -> None:
    from ..drivers.led import Led

    try:
        if settings["pin"] is not None:
            app.tasks.append(Led(app, Switch(settings["pin"])))
    except (TypeError, ValueError):
        pass  # with no configuration, the pin's name was a guess
