"""Builds the parts from a checked configuration, importing only those that the site uses."""

from .app import App
from .clock.keeper import Clock
from .clock.zone import Zone
from .control.grammar import make_plan
from .drivers.guard import MOST_CRASHES
from .drivers.pins import Contact, Servo, Switch
from .drivers.storage import CALIBRATION_FILE, STATE_FILE, Store
from .task import Context

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .control.relay import Relay
    from .control.shutter import Shutter
    from .control.tracker import Tracker
    from .control.wind import Wind
    from .drivers.guard import Guard

_ANY_BOARD = {"led": "LED"}


def build(config: dict, problem: str | None, guard: "Guard") -> App:
    site, sources, system = (config.get(name, {}) for name in ("site", "clock", "system"))
    clock = guard.clock = Clock(sources.get("not_before", 0))
    context = Context(clock, Zone(site.get("zone_rule", "UTC0")), Store(STATE_FILE))
    app = App(context, guard)
    app.watched = system.get("watchdog", True)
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
    kept = guard.kept_time()
    if clock.now is None and kept and clock.believable(kept):
        app.tick()
        clock.set("board", kept)
    for section, builder in (("relay", _relay), ("shutter", _shutter)):
        for settings in config.get(section, ()):
            _add(app, settings["name"], builder, settings)
    if "tracker" in config:
        _add(app, "tracker", _tracker, config["tracker"])
    if sources.get("gps"):
        _add(app, "gps", _gps, sources)
    if "wifi" in config:
        _add(app, "wifi", _network, config)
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
        app.add_problem("%s: cannot start: %r" % (name, error))


def _chip(app: App, settings: dict) -> None:
    from machine import I2C, Pin

    from .clock.chip_source import ChipSource
    from .drivers.clock_chip import BUS_HZ, ClockChip

    bus = I2C(settings["i2c"], sda=Pin(settings["sda"]), scl=Pin(settings["scl"]), freq=BUS_HZ)
    app.tasks.append(ChipSource(app.context.clock, ClockChip(bus, settings["rtc"])))


def _gps(app: App, settings: dict) -> None:
    from machine import UART, Pin

    from .clock.gps_source import GpsSource

    # Both pins are named, because a classic ESP32's defaults belong to its flash.
    uart = UART(
        settings["uart"],
        baudrate=settings["gps_baud"],
        rx=Pin(settings["gps_rx"]),
        tx=Pin(settings["gps_tx"]),
        rxbuf=min(4096, max(512, settings["gps_baud"] // 24)),
        timeout=0,
    )
    app.tasks.append(GpsSource(app.context, uart))


def _network(app: App, config: dict) -> None:
    from .net.wifi import Wifi

    wifi, clock = Wifi(app, config["wifi"]), config["clock"]
    app.tasks.append(wifi)
    if clock["ntp"]:
        from .net.ntp import NtpSource

        app.tasks.append(
            NtpSource(wifi, clock.get("ntp_server", "pool.ntp.org"), clock["ntp_port"])
        )
    if "mqtt" in config:
        from machine import unique_id

        from .net.broker import Broker
        from .net.topics import Topics

        topics = Topics(app, config["mqtt"], "".join(["%02x" % byte for byte in unique_id()]))
        app.tasks.append(Broker(wifi, config["mqtt"], topics))


def _led(app: App, settings: dict) -> None:
    from .drivers.led import Led

    try:
        if settings["pin"] is not None:
            app.tasks.append(Led(app, Switch(settings["pin"])))
    except (TypeError, ValueError):
        pass  # with no configuration, the pin's name was a guess


def _with_button(app: App, settings: dict, output: "Relay | Shutter") -> None:
    if "button_pin" in settings:
        from .control.button import Button

        seconds = round(settings["button_min"] * 60) if "button_min" in settings else None
        app.tasks.append(Button(output, Contact(settings["button_pin"]), seconds))
    app.tasks.append(output)


def _relay(app: App, settings: dict) -> None:
    from .control.relay import Relay

    plan, low = make_plan(app.context, settings), settings["active_low"]
    dwell_ms = round(settings["min_dwell_s"] * 1000)
    parts = (app.context, settings["name"], plan, Switch(settings["pin"], low), dwell_ms)
    if "pulse_ms" in settings:
        from .control.latch import Latch

        off = Switch(settings["off_pin"], low) if "off_pin" in settings else None
        _with_button(app, settings, Latch(*parts, off_switch=off, pulse_ms=settings["pulse_ms"]))
    else:
        _with_button(app, settings, Relay(*parts))


def _shutter(app: App, settings: dict) -> None:
    from .control.shutter import Shutter

    relays = [Switch(settings[key], settings["active_low"]) for key in ("down_pin", "up_pin")]
    ends = [
        Contact(settings[key], settings["normally_closed"]) if key in settings else None
        for key in ("closed_switch_pin", "open_switch_pin")
    ]
    plan = make_plan(app.context, settings)
    _with_button(app, settings, Shutter(app.context, settings, plan, relays, ends))


def _tracker_class(settings: dict) -> "type[Tracker]":
    if settings["target"] == "fixed":
        from .control.keep_out import KeepOut

        return KeepOut
    if settings["target"] == "mirror" or settings["mount"] == "single-axis":
        from .control.targets import Mirror, SingleAxis

        return Mirror if settings["target"] == "mirror" else SingleAxis
    from .control.tracker import Tracker

    return Tracker


def _tracker(app: App, settings: dict) -> None:
    from .control.drive import Axis, Drive

    axes = []
    for name in ("azimuth", "elevation", "hour_angle", "declination", "rotation"):
        axis = settings.pop(name, None)
        if axis:
            servo = Servo(axis["pin"])
            axes.append(Axis(servo, axis["pulse_us"], axis["angle"], axis.get("limits")))
    drive = Drive(axes, settings["speed_deg_s"], settings["release"])
    tracker = _tracker_class(settings)(app.context, settings, drive)
    turns, leans = tracker.mount.limits
    if turns[1] - turns[0] > (180 if max(leans[1], -leans[0]) > 90 else 360):
        from .control.foresight import longest_lasting

        tracker.chooser = longest_lasting
    calibration = Store(CALIBRATION_FILE)
    if calibration.fault:
        app.report(calibration.fault)
    if calibration.get("mount") == settings["mount"]:
        tracker.calibrate(calibration.get("fit"))
    if "wind" in settings:
        tracker.wind = _wind(app, settings.pop("wind"), tracker)
        app.tasks.append(tracker.wind)
    app.tasks.append(tracker)


def _wind(app: App, settings: dict, tracker: "Tracker") -> "Wind":
    from .control.wind import Wind

    contact = Contact(settings["pin"], settings["normally_closed"])
    if settings["sensor"] == "switch":
        return Wind(app.context, settings, lambda _: float(contact.active()), tracker)
    from .drivers.anemometer import Anemometer

    return Wind(
        app.context, settings, Anemometer(contact.pin, settings["m_s_per_hz"]).speed_m_s, tracker
    )
