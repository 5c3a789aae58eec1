"""Home Assistant's MQTT discovery messages."""

import json

from .. import __version__, const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_ANGLE = {"unit_of_measurement": "°", "state_class": "measurement"}
_DIAGNOSTIC = {"entity_category": "diagnostic"}


def _object_id(name: str) -> str:
    """Only letters, digits, _ and - are allowed, and no two names may come out the same."""
    chars = [chr(byte) for byte in name.encode()]
    return "".join(
        [c if c < "~" and (c.isalpha() or c.isdigit()) else "_%02x" % ord(c) for c in chars]
    )


def _entities(topics: "Any") -> "Iterator[tuple[str, str, dict]]":
    for base, output in topics.outputs.items():
        part = output.describe()
        entity = {"name": part.get("label", output.name)}
        for key, leaf in dict(
            part.get("topics", {}), command_topic="set", state_topic="state"
        ).items():
            entity[key] = base + leaf
        entity.update(part.get("details", {}))
        yield part["entity"], _object_id(output.name), entity
    for key, name, details in (
        ("sun_azimuth", "Sun azimuth", _ANGLE),
        ("sun_elevation", "Sun elevation", _ANGLE),
        ("next_change", "Next change", {"device_class": "timestamp"}),
        ("time_source", "Time source", _DIAGNOSTIC),
        ("faults", "Faults", _DIAGNOSTIC),
        ("ignored_commands", "Ignored commands", _DIAGNOSTIC),
    ):
        entity = {"name": name, "state_topic": topics.prefix + "/status"}
        entity.update(details, value_template="{{ value_json.%s }}" % key)
        yield "sensor", key, entity


def messages(topics: "Any") -> "Iterator[tuple[str, str]]":
    name = topics.settings.get("name", "Sunward " + topics.device[-6:])
    for component, object_id, entity in _entities(topics):
        entity["unique_id"] = "%s-%s-%s" % (topics.device, component, object_id)
        entity["availability_topic"] = topics.availability
        entity["device"] = {"identifiers": [topics.device], "name": name, "sw_version": __version__}
        entity["origin"] = {"name": "Sunward"}
        parts = (topics.settings["discovery_prefix"], component, topics.device, object_id)
        yield "%s/%s/%s/%s/config" % parts, json.dumps(entity)
