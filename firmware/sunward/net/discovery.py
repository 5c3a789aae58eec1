"""Home Assistant's MQTT discovery messages."""

import json

from .. import __version__

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from .topics import Topics

_ANGLE = {"unit_of_measurement": "°", "state_class": "measurement"}
_DIAGNOSTIC = {"entity_category": "diagnostic"}


def _object_id(name: str) -> str:
    """Only letters, digits, _ and - are allowed, and no two names may come out the same."""
    return "".join(
        [chr(b) if 48 <= b <= 57 or 97 <= b | 32 <= 122 else "_%02x" % b for b in name.encode()]
    )


def _entities(topics: "Topics") -> "Iterator[tuple[str, str, dict]]":
    for base, output in topics.outputs.items():
        entity = {"name": output.name, "command_topic": base + "set", "state_topic": base + "state"}
        component = "switch"
        if output.kind == "shutter":
            component = "cover"
            entity.update(position_topic=base + "position", set_position_topic=base + "set")
        elif output.kind == "tracker":
            component = "select"
            entity.update(name="Tracker mode", options=["track", "park", "stow"])
        yield component, _object_id(output.name), entity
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


def messages(topics: "Topics") -> "Iterator[tuple[str, str]]":
    name = topics.settings.get("name", "Sunward " + topics.device[-6:])
    for component, object_id, entity in _entities(topics):
        entity["unique_id"] = "%s-%s-%s" % (topics.device, component, object_id)
        entity["availability_topic"] = topics.availability
        entity["device"] = {"identifiers": [topics.device], "name": name, "sw_version": __version__}
        entity["origin"] = {"name": "Sunward"}
        parts = (topics.settings["discovery_prefix"], component, topics.device, object_id)
        yield "%s/%s/%s/%s/config" % parts, json.dumps(entity)
