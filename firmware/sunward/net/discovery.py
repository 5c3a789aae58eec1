"""Home Assistant's MQTT discovery messages, from the parts' own descriptions."""

import json
import sys

from .. import __version__, const
from . import mqtt

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Protocol

    from ..device import Device
    from ..task import Task

    Entity = tuple[str, str, dict]  # Home Assistant's component, object id and configuration

    class _Topics(Protocol):
        """What this module needs of `topics.Topics`, which imports it."""

        app: Device
        settings: dict
        device: str
        prefix: str
        availability: str
        parts: dict[str, Task]
        found: list[str] | None

        def base(self, name: str) -> str: ...


_ANGLE = {"unit_of_measurement": "°", "state_class": "measurement"}
_DIAGNOSTIC = {"entity_category": "diagnostic"}
_TIME = {"device_class": "timestamp"}
_CLASSES = {"°C": "temperature", "m/s": "wind_speed"}
# These are the last levels of all the topics that a part may publish.
_LEAVES = "state position tilt level value control next_change activity hold angle_1 angle_2"


def _object_id(name: str) -> str:
    """Escapes a name for use as an object id, so that different names never collide.

    Each byte that is not an ASCII letter or digit becomes "_" and two hex digits.
    """
    chars = [chr(byte) for byte in name.encode()]
    return "".join(
        [c if c < "~" and (c.isalpha() or c.isdigit()) else "_%02x" % ord(c) for c in chars]
    )


def _name(object_id: str) -> str:
    """Returns the name of the part that an object id belongs to. Reverses `_object_id`."""
    first, *rest = object_id.split("-")[0].split("_")
    data = b"".join([bytes((int(each[:2], 16),)) + each[2:].encode() for each in rest])
    return (first.encode() + data).decode()


def _main(base: str, name: str, part: dict, leaves: list[str]) -> "Entity":
    """Returns a part's main entity, such as its switch, light or cover."""
    entity: dict = {"name": part.get("label", name), "state_topic": base + "state"}
    for key in ("device_class", "options"):
        if key in part:
            entity[key] = part[key]
    if "commands" not in part:
        return part["entity"], _object_id(name) + "-state", entity
    entity["command_topic"] = commands = base + "set"
    if "position" in leaves:
        entity.update(position_topic=base + "position", set_position_topic=commands)
    if "tilt" in part:
        entity.update(tilt_status_topic=base + "tilt", tilt_command_topic=commands)
        entity["tilt_command_template"] = "tilt {{ tilt_position }}"
    if "level" in leaves:
        entity.update(brightness_state_topic=base + "level", brightness_command_topic=commands)
        entity.update(brightness_scale=100, on_command_type="brightness")
    return part["entity"], _object_id(name), entity


def _of_part(base: str, name: str, part: dict) -> "Iterator[Entity]":
    """Yields all the entities of one part, from its description. `base` starts its topics."""
    leaves = [leaf for leaf, _ in part["published"]]
    yield _main(base, name, part, leaves)
    title, stem = "Tracker" if "options" in part else name, _object_id(name) + "-"
    sensors: list[tuple[str, str, dict]] = []
    if "commands" in part:
        yield (
            "button",
            stem + "auto",
            {"name": title + " automatic", "command_topic": base + "set", "payload_press": "auto"},
        )
        sensors += [("control", "control", {}), ("next_change", "next change", _TIME)]
    if "hold" in leaves:
        words = {
            "payload_on": "hold",
            "payload_off": "release",
            "state_on": "ON",
            "state_off": "OFF",
        }
        yield (
            "switch",
            stem + "hold",
            dict(
                words, name=title + " hold", command_topic=base + "set", state_topic=base + "hold"
            ),
        )
        sensors.append(("activity", "activity", {}))
    for number, axis in enumerate(part.get("axes", ())):
        sensors.append(("angle_%d" % (number + 1), axis.replace("_", " "), _ANGLE))
    if "value" in leaves:
        unit = part.get("unit")
        measured = {
            "unit_of_measurement": unit,
            "device_class": _CLASSES.get(unit or ""),
            "state_class": "measurement",
        }
        sensors.append(("value", "value", {key: each for key, each in measured.items() if each}))
    for leaf, words_after, details in sensors:
        yield (
            "sensor",
            stem + leaf,
            dict(details, name="%s %s" % (title, words_after), state_topic=base + leaf),
        )


def _entities(topics: "_Topics") -> "Iterator[Entity]":
    """Yields the entities of every part, and then those of the board as a whole."""
    for base, task in topics.parts.items():
        yield from _of_part(base, task.name, task.describe())
    status = topics.prefix + "/status"
    for key, name, details in (
        ("sun_azimuth", "Sun azimuth", _ANGLE),
        ("sun_elevation", "Sun elevation", _ANGLE),
        ("next_change", "Next change", _TIME),
        ("time_source", "Time source", _DIAGNOSTIC),
        ("faults", "Faults", _DIAGNOSTIC),
        ("ignored_commands", "Ignored commands", _DIAGNOSTIC),
        ("last_refusal", "Last refusal", _DIAGNOSTIC),
    ):
        yield (
            "sensor",
            key,
            dict(
                details, name=name, state_topic=status, value_template="{{ value_json.%s }}" % key
            ),
        )
    well = "value_json.faults == 'none' and value_json.time_source != 'none'"
    problem = {"name": "Problem", "device_class": "problem", "state_topic": status}
    yield (
        "binary_sensor",
        "problem",
        dict(problem, value_template="{{ 'OFF' if %s else 'ON' }}" % well),
    )


def _allow_no_time(entity: dict) -> None:
    """Makes a timestamp sensor unavailable while it has no time to show.

    Home Assistant 2024.3 logs a warning for any payload that is not a time.
    """
    time = "(value_json.next_change or '')" if "value_template" in entity else "value.strip('None')"
    entity["value_template"] = "{{ %s or '1970-01-01T00:00:00Z' }}" % time
    entity["availability_mode"] = "all"
    entity["availability"] = [
        {"topic": entity.pop("availability_topic")},
        {
            "topic": entity["state_topic"],
            "value_template": "{{ 'online' if %s else 'offline' }}" % time,
        },
    ]


def _config_topic(topics: "_Topics", component: str, object_id: str) -> str:
    prefix = topics.settings["discovery_prefix"]
    return "%s/%s/%s/%s/config" % (prefix, component, topics.device, object_id)


def messages(topics: "_Topics") -> "Iterator[tuple[str, str]]":
    """Yields the discovery topic and JSON payload of each entity."""
    device = {
        "identifiers": [topics.device],
        "name": topics.settings.get("name", "Sunward " + topics.device[-6:]),
    }
    device.update(sw_version=__version__, model=sys.implementation._machine.split(" with ")[0])
    for task in topics.app.tasks:
        for url in task.describe().get("urls", ())[:1] if task.kind and not task.entity else ():
            device["configuration_url"] = url
    for component, object_id, entity in _entities(topics):
        entity["unique_id"] = "%s-%s-%s" % (topics.device, component, object_id)
        entity.update(
            availability_topic=topics.availability, device=device, origin={"name": "Sunward"}
        )
        if entity.get("device_class") == "timestamp":
            _allow_no_time(entity)
        yield _config_topic(topics, component, object_id), json.dumps(entity)


def announce(topics: "_Topics") -> "Iterator[tuple[int, bytes] | None]":
    """Yields the packets that announce every entity, or None to pause for one poll.

    First it reads this board's retained discovery messages back from the broker. Those that belong
    to parts which no longer exist are deleted, along with their retained states.
    """
    pattern = _config_topic(topics, "+", "+")
    found: list[str] = []
    topics.found = found
    yield mqtt.subscribe([pattern])
    count = -1
    while count < len(found):  # `Topics.take` fills the list. Wait until it stops growing.
        count = len(found)
        for _ in range(4):
            yield None
    topics.found = None
    yield mqtt.UNSUBSCRIBE, b"\0\2" + mqtt.field(pattern)
    for component, object_id, _ in _entities(topics):
        topic = _config_topic(topics, component, object_id)
        while topic in found:
            found.remove(topic)
    # What is left is stale. It is deleted first, so that a replacement can take over its entity id.
    gone = set()
    while found:
        topic = found.pop(0)
        gone.add(topic.split("/")[-2].split("-")[0])
        yield mqtt.publish(topic, "")
    for object_id in gone:
        try:
            base = topics.base(_name(object_id))
        except ValueError:
            continue
        for leaf in _LEAVES.split() if base not in topics.parts else ():
            yield mqtt.publish(base + leaf, "")
    for message in messages(topics):
        yield mqtt.publish(*message)
