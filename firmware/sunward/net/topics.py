"""What the device says over MQTT, and what it does with what it hears."""

import json

from .. import const
from ..clock.calendar import from_unix
from ..device import unload

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from ..device import Device

_MOST_COMMAND_BYTES = const(20)
_LOOK_MS = const(2000)
_SUN_MS = const(60000)


def level(name: str) -> str:
    """A name as one level of a topic. Only what MQTT reserves is escaped."""
    return "".join(["%%%02X" % ord(char) if char in "/+#%" else char for char in name])


class Topics:
    def __init__(self, app: "Device", settings: dict, board_id: str) -> None:
        self._app, self.settings = app, settings
        self.device = "sunward-" + board_id
        self.prefix = settings.get("prefix", "sunward/" + board_id)
        self.availability = self.prefix + "/availability"
        self.outputs: dict[str, Any] = {
            "%s/%s/" % (self.prefix, level(task.name)): task for task in app.outputs()
        }
        self.ignored = 0
        self._birth = settings["discovery_prefix"] + "/status"
        self._said: dict[str, object] = {}
        self._announcing: Iterator[tuple[str, str]] | None = None
        self._look_ms = self._sun_ms = 0

    def begin(self) -> list[str]:
        """Starts a session. Returns the topics to subscribe to."""
        self._announce()
        return [self.prefix + "/+/set", self.settings["fleet_topic"], self._birth] + [
            topic for topic in self._app.sensors if isinstance(topic, str)
        ]

    def _announce(self) -> None:
        self._said.clear()
        self._look_ms = 0
        for output in self.outputs.values():
            output.stepped = True
        if self.settings["discovery"]:
            from .discovery import messages

            self._announcing = messages(self)
            unload("sunward.net.discovery")  # its heap goes when the generator ends

    def take(self, packet: bytes | None, retained: bool) -> None:
        try:
            if packet is None:
                raise ValueError
            end = 2 + (packet[0] << 8 | packet[1])
            topic, word = packet[2:end].decode(), packet[end:]
            if topic in self._app.sensors:
                self._app.sensors[topic].hear(
                    word.decode().strip().lower(), self._app.context.clock.ms
                )
                return
            if topic == self._birth:
                if word == b"online" and not retained:
                    self._announce()
                return
            if topic == self.settings["fleet_topic"]:
                topic = self.prefix + "/tracker/set"
                if topic[:-3] not in self.outputs:
                    return
            # A retained command would come back at every connection, long after it was meant.
            if retained or len(word) > _MOST_COMMAND_BYTES:
                raise ValueError
            self._app.command(self.outputs[topic[:-3]].name, word.decode().strip().lower())
        except (ValueError, KeyError, IndexError):
            self.ignored += 1

    def next_message(self) -> tuple[str, str] | None:
        """The next topic and payload that the broker has not got yet."""
        for message in self._announcing or ():
            return message
        self._announcing = None
        if self._news(self.availability, "online"):
            return self.availability, "online"
        for base, output in self.outputs.items():
            if output.stepped:
                for leaf, payload in sorted(output.describe()["published"].items(), reverse=True):
                    if self._news(base + leaf, payload):
                        return base + leaf, payload
                output.stepped = False
        return self._summary()

    def _news(self, key: str, value: object) -> bool:
        news = self._said.get(key) != value
        self._said[key] = value
        return news

    def _summary(self) -> tuple[str, str] | None:
        clock, sun = self._app.context.clock, self._app.context.sun
        if clock.ms < self._look_ms:
            return None
        self._look_ms = clock.ms + _LOOK_MS
        changes = [t for t in (output.next_change() for output in self.outputs.values()) if t]
        change, source, faults = (
            min(changes) if changes else None,
            clock.source(),
            self._app.faults(),
        )
        facts = change, source, faults, self.ignored
        if not self._news("status", facts) and clock.ms < self._sun_ms:
            return None
        self._sun_ms = clock.ms + _SUN_MS
        seen = [round(angle, 2) for angle in sun.position(clock.now)] if sun and clock.now else None
        return self.prefix + "/status", json.dumps(
            {
                "sun_azimuth": seen and seen[0],
                "sun_elevation": seen and seen[1],
                "next_change": change and "%04d-%02d-%02dT%02d:%02d:%02dZ" % from_unix(change),
                "time_source": source or "none",
                "faults": "; ".join(faults)[:250] or "none",  # Home Assistant's limit is 255
                "ignored_commands": self.ignored,
                "last_refusal": self._app.context.refusal or "none",
            }
        )
