"""Builds motor axes."""

from .. import const
from ..drivers.motor import Bridge, Counter
from ..drivers.pins import Contact, Switch
from ..tracker.feedback import Counted, Potentiometer, Timed
from ..tracker.motor import Motor
from ..tracker.stroke import Stroke

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..task import Context


def _feedback(settings: dict) -> Timed:
    if "pot_pin" in settings:
        from ..drivers.analog import Analog

        return Potentiometer(settings, Analog(settings["pot_pin"]).per_cent)
    if "pulse_pin" in settings:
        # Loading a file holds up an esp32's interrupts, so nothing is left to load later.
        __import__("sunward.api")
        __import__("sunward.outputs.override")
        fastest_s = min(settings["travel_s"], settings.get("reverse_travel_s", 3600))
        period_us = int(fastest_s * 1000000 / settings["counts"])
        return Counted(settings, Counter(Contact(settings["pulse_pin"]).pin, period_us).take)
    return Timed(settings)


def motor(context: "Context", name: str, settings: dict) -> Motor:
    linkage = None
    if "linkage" in settings:
        from ..tracker.linkage import Linkage

        linkage = Linkage(settings["linkage"], settings["angle"])
    steered = "run_pin" in settings
    keys = ("run_pin", "direction_pin") if steered else ("forward_pin", "reverse_pin")
    first, second = (Switch(settings[key], settings["active_low"]) for key in keys)
    switches = [
        Contact(settings[key], settings["normally_closed"]) if key in settings else None
        for key in ("first_switch_pin", "last_switch_pin")
    ]
    stroke = Stroke(context, name, settings, linkage)
    return Motor(
        context,
        name,
        settings,
        stroke,
        Bridge(first, second, steered),
        _feedback(settings),
        switches,
    )
