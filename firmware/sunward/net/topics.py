"""The device's MQTT topics: what it publishes, and how it handles what it receives."""

import json

from .. import const
from ..clock.calendar import from_unix
from . import mqtt

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..device import Device
    from ..task import Task

    Packet = tuple[int, bytes]

_MOST_COMMAND_BYTES = const(20)
_LOOK_MS = const(2000)  # The status is checked for changes this often.
_VALUE_MS = const(10000)  # A sensor's value changes constantly, so its rate is limited.
_SUN_MS = const(60000)  # The status is sent at least this often, for the sun's position.


def level(name: str) -> str:
    """Returns a name as one level of a topic, with "/", "+", "#" and "%" percent-encoded."""
    # A loop over the name would leave each of its letters in MicroPython's table of names.
    for char in "%/+#":
        name = name.replace(char, "%%%02X" % ord(char))
    return name


def _iso(t: int | None) -> str | None:
    return "%04d-%02d-%02dT%02d:%02d:%02dZ" % from_unix(t) if t else None


def payloads(part: dict) -> list[tuple[str, object]]:
    """Returns the (last topic level, payload) pairs of a part's description, in sending order."""
    if "control" not in part:
        return part["published"]
    for demand in part["demands"]:
        # Each step of a dimmer's ramp changes the schedule's value. That would send all the demands
        # again, so the value is given as a command's word. The `level` topic has the steps.
        if part["entity"] == "light" and demand["source"] == "schedule":
            demand["value"] = "off" if demand["value"] in (0, "off") else "on"
    reasons = {"why": part["why"], "demands": part["demands"], "locked_by": part["locked_by"]}
    return part["published"] + [
        ("control", part["control"]),
        ("next_change", _iso(part["next_change"])),
        ("demands", json.dumps(reasons)),
    ]


class Topics:
    """Turns changes of state into MQTT packets, and received messages into commands.

    `settings` is the [mqtt] section, and `board_id` is the chip's unique id in hex.

    Attributes:
        parts: The parts that publish, keyed by their `base` topic.
        outputs: Those of them that take commands.
        ignored: How many received messages were malformed or refused.
        probed_ms: When the probe of `begin` was sent, or 0 once it or a command has arrived.
        found: Collects the broker's retained discovery topics while `discovery.announce` asks.
    """

    def __init__(self, app: "Device", settings: dict, board_id: str) -> None:
        self.app, self.settings = app, settings
        self.device = "sunward-" + board_id
        self.prefix = settings.get("prefix", "sunward/" + board_id)
        self.availability = self.prefix + "/availability"
        self.parts: dict[str, Task] = {
            self.base(task.name): task for task in app.tasks if task.entity
        }
        self.outputs = {self.base(output.name): output for output in app.outputs()}
        self.ignored = 0
        self.probed_ms = 0
        self.found: list[str] | None = None
        # Home Assistant announces its start here.
        self._birth = settings["discovery_prefix"] + "/status"
        # What has been published since it connected: each part's payloads, and the status.
        self._published: dict[str, dict[str, object]] = {}
        self._published_status: object = None
        self._published_online = False
        self._values_sent: set[str] = set()  # the parts whose value was sent in this period
        self._queue: list[Packet] = []
        self._announcing: Iterator[Packet | None] | None = None
        self._look_ms = self._sun_ms = self._value_ms = 0

    def base(self, name: str) -> str:
        """Returns the start of the topics of the part called `name`, ending in a slash."""
        return "%s/%s/" % (self.prefix, level(name))

    def begin(self) -> list[str]:
        """Queues the first packets of a new session. Returns the topics that it subscribes to."""
        commands = self.prefix + "/+/set"
        wanted = [topic for topic in self.app.sensors if isinstance(topic, str)]
        wanted += [commands] * bool(self.outputs) + [self._birth] * self.settings["discovery"]
        wanted += [self.settings["fleet_topic"]] * (self.base("tracker") in self.outputs)
        self._queue = [mqtt.subscribe(wanted)] if wanted else []
        if self.outputs:
            # A broker whose ACL denies reading may report no error. So send a probe to a command
            # topic and see whether it comes back. No part has this topic, as `level` escapes "%".
            self._queue.append(mqtt.publish(self.prefix + "/%/set", "", 0))
            self.probed_ms = self.app.context.clock.ms
        self._announce()
        return wanted

    def _announce(self) -> None:
        """Arranges for every state, and any discovery messages, to be published again."""
        self._published.clear()
        self._values_sent.clear()
        self._published_status, self._published_online = None, False
        self._look_ms = 0
        for part in self.parts.values():
            part.stepped = True
        if self.settings["discovery"]:
            self._announcing = self._discover()

    def _discover(self) -> "Iterator[Packet | None]":
        yield None  # In this pause the code that connected is freed, which makes room.
        from .discovery import announce

        yield from announce(self)

    def take(self, packet: bytes | None, retained: bool, cut: bytes = b"") -> None:
        """Handles the body of a received PUBLISH. A bad or refused one is counted in `ignored`.

        If the packet was too large, `packet` is None and `cut` holds its start.
        """
        try:
            data = packet or cut
            end = 2 + (data[0] << 8 | data[1])
            topic = data[2:end].decode()
            if topic.endswith("/config") and topic not in self.app.sensors:
                if retained and self.found is not None:
                    self.found.append(topic)
            elif packet:
                self._obey(topic, packet[end:], retained)
            else:
                raise ValueError
        except (ValueError, KeyError, IndexError):
            self.ignored += 1

    def _obey(self, topic: str, payload: bytes, retained: bool) -> None:
        app, word = self.app, payload.decode().strip().lower()
        if topic in app.sensors:
            app.sensors[topic].hear(word, app.context.clock.ms)
        elif topic == self._birth:
            if word == "online" and not retained:
                self._announce()
        elif topic == self.settings["fleet_topic"]:
            # The fleet topic holds a standing state, so a retained message is obeyed.
            app.command("tracker", "fleet " + (word or "track"))
        elif topic == self.prefix + "/%/set":
            self.probed_ms = 0
        # A retained command would come back at every connection, long after it was meant.
        elif retained or len(payload) > _MOST_COMMAND_BYTES:
            raise ValueError
        else:
            self.probed_ms = 0
            app.command(self.outputs[topic[:-3]].name, word)

    def next_packet(self) -> "Packet | None":
        """Returns the next packet to send, or None if there is none for now.

        States go before "online", so that a subscriber never takes an old state for a current one.
        Discovery comes last, and waits while anything moves.
        """
        if not self._queue:
            self._queue_changes()
        if self._queue:
            return self._queue.pop(0)
        if self._announcing and not self.app.moving():
            for packet in self._announcing:
                return packet
            self._announcing = None
        return None

    def next_message(self) -> tuple[str, str] | None:
        """Returns the next retained message as (topic, payload), or None. Skips other packets."""
        while True:
            kind, body = self.next_packet() or (0, b"")
            if not kind or kind == mqtt.PUBLISH | mqtt.RETAIN:
                end = 2 + int.from_bytes(body[:2], "big")
                return (body[2:end].decode(), body[end:].decode()) if kind else None

    def _queue_changes(self) -> None:
        """Queues the changes of the first part that has any, or else the status and "online"."""
        ms, said, queue = self.app.context.clock.ms, self._published, self._queue
        if ms >= self._value_ms:
            self._value_ms = ms + _VALUE_MS
            self._values_sent.clear()
        for base, part in self.parts.items():
            if part.stepped:
                part.stepped, old = False, said.setdefault(base, {})
                for leaf, value in payloads(part.describe()):
                    if leaf not in old or old[leaf] != value:
                        if leaf == "value":
                            if base in self._values_sent and not queue:
                                continue
                            self._values_sent.add(base)
                        old[leaf] = value
                        queue.append(mqtt.publish(base + leaf, str(value)))
                if queue:
                    return
        self._queue_status()
        if not queue and not self._published_online:
            self._published_online = True
            queue.append(mqtt.publish(self.availability, "online"))

    def _queue_status(self) -> None:
        """Queues the board's status message if it has changed or is a minute old."""
        context = self.app.context
        clock, sun = context.clock, context.sun
        if clock.ms < self._look_ms:
            return
        self._look_ms = clock.ms + _LOOK_MS
        changes = [t for t in (output.next_change() for output in self.outputs.values()) if t]
        facts: dict = {
            "next_change": _iso(min(changes) if changes else None),
            "time_source": clock.source() or "none",
            # Home Assistant limits a state to 255 characters.
            "faults": "; ".join(self.app.faults())[:250] or "none",
            "ignored_commands": self.ignored,
            "last_refusal": context.refusal or "none",
        }
        if self._published_status != facts or clock.ms >= self._sun_ms:
            self._published_status, self._sun_ms = facts, clock.ms + _SUN_MS
            seen = (
                [round(angle, 2) for angle in sun.position(clock.now)]
                if sun and clock.now
                else None
            )
            facts = dict(facts, sun_azimuth=seen and seen[0], sun_elevation=seen and seen[1])
            self._queue.append(mqtt.publish(self.prefix + "/status", json.dumps(facts)))
