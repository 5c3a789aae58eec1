"""Builds relays and shutters."""

from .. import const
from ..drivers.pins import Contact, Switch
from ..schedule.grammar import make_plan

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..app import App
    from ..outputs.relay import Relay
    from ..outputs.shutter import Shutter


def _with_button(app: "App", settings: dict, output: "Relay | Shutter") -> None:
    if "button_pin" in settings:
        from ..outputs.button import Button

        seconds = round(settings["button_min"] * 60) if "button_min" in settings else None
        app.tasks.append(Button(output, Contact(settings["button_pin"]), seconds))
    app.tasks.append(output)


def relay(app: "App", settings: dict) -> None:
    from ..outputs.relay import Relay

    plan, low = make_plan(app.context, settings), settings["active_low"]
    dwell_ms = round(settings["min_dwell_s"] * 1000)
    parts = (app.context, settings["name"], plan, Switch(settings["pin"], low), dwell_ms)
    if "pulse_ms" in settings:
        from ..outputs.latch import Latch

        off = Switch(settings["off_pin"], low) if "off_pin" in settings else None
        _with_button(app, settings, Latch(*parts, off_switch=off, pulse_ms=settings["pulse_ms"]))
    else:
        _with_button(app, settings, Relay(*parts))


def shutter(app: "App", settings: dict) -> None:
    from ..outputs.shutter import Shutter

    relays = [Switch(settings[key], settings["active_low"]) for key in ("down_pin", "up_pin")]
    ends = [
        Contact(settings[key], settings["normally_closed"]) if key in settings else None
        for key in ("closed_switch_pin", "open_switch_pin")
    ]
    plan = make_plan(app.context, settings)
    _with_button(app, settings, Shutter(app.context, settings, plan, relays, ends))
