"""Builds the inputs, and ties them to the outputs that use them."""

from .. import const
from ..drivers.pins import Contact
from ..inputs.input import Input
from ..inputs.sensors import Remote, Sensor, steady

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from ..device import Device


def _sensor(settings: dict) -> Sensor:
    kind = settings["sensor"]
    if kind == "mqtt":
        return Remote(settings["topic"], round(60000 * settings["stale_min"]))
    if kind == "analog":
        from ..drivers.analog import Analog

        return Sensor(Analog(settings["pin"]).per_cent, 1000, "%")
    if kind == "ds18b20":
        from ..drivers.ds18b20 import Ds18b20

        return Sensor(Ds18b20(settings["pin"]).celsius, 800, "°C")
    contact = Contact(settings["pin"], settings["normally_closed"])
    if kind == "contact":
        return Sensor(steady(contact.active), 50, None)
    from ..drivers.anemometer import Anemometer

    sensor = Sensor(Anemometer(contact.pin, settings["m_s_per_hz"]).speed_m_s, 1000, "m/s")
    sensor.awake = True
    return sensor


def _broken(error: Exception) -> Sensor:
    sensor = Sensor(lambda _: None, 1000, None)
    sensor.fault = "its sensor cannot start (%r)" % error
    return sensor


def inputs(app: "Device", config: dict) -> None:
    outputs = [config.get("tracker", {})]
    outputs += [each for tables in config.values() if isinstance(tables, list) for each in tables]
    locking = [lock["when"] for output in outputs for lock in output.get("lock", ())]
    for settings in config["input"]:
        source = settings.get("pin", settings.get("topic"))
        if source not in app.sensors:
            try:
                app.sensors[source] = _sensor(settings)
            except Exception as error:  # its locks must hold all the same
                app.sensors[source] = _broken(error)
        app.tasks.append(
            Input(app.context, settings, app.sensors[source], settings["name"] in locking)
        )


def tie(app: "Device", output: "Any", settings: dict) -> None:
    """An input that could not be built is missing here, so the output does not start either."""
    from ..outputs.locks import Lock, Locks

    named = {task.name: task for task in app.tasks if isinstance(task, Input)}
    locks = [
        Lock(named[each["when"]], each["value"], output.parse(each["value"]))
        for each in settings.get("lock", ())
    ]
    sources = output.plan.sources if output.plan else ()
    conditions = {each.condition[0]: named[each.condition[0]] for each in sources if each.condition}
    if locks or conditions:
        output.locks = Locks(locks, list(conditions.values()))
        if conditions:
            output.plan.holds = output.locks.holds
        for each in [lock.input for lock in locks] + list(conditions.values()):
            if output not in each.listeners:
                each.listeners.append(output)
