"""Keeps a session with the MQTT broker alive, and comes back when it is lost."""

import os

from .. import const
from ..device import unload
from ..task import Task
from . import mqtt

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Generator

    from .topics import Topics
    from .wifi import Wifi

    Steps = Generator[int, None, None]

_POLL_MS = const(200)
_FIRST_PAUSE_MS = const(2000)
_LONGEST_PAUSE_MS = const(120000)
_BURST_BYTES = const(1200)  # after so many, it waits for a ping's answer to show that they came
_ECHO_MS = const(10000)


class Broker(Task):
    name = kind = "mqtt"

    def __init__(self, wifi: "Wifi", settings: dict, topics: "Topics") -> None:
        self._wifi, self._settings, self.topics = wifi, settings, topics
        self._pause_ms = _FIRST_PAUSE_MS
        self._work: Steps | None = None
        self.streams: list = []  # TCP's, then TLS's, which does not always close the first
        self.connected = False

    def step(self) -> int:
        self._work = self._work or self._session()
        try:
            return next(self._work)
        except (OSError, ValueError) as error:  # TLS raises ValueError for a bad certificate
            self.fault = "no connection: %s" % " ".join(str(error).split())
        self.safe()
        pause_ms, self._pause_ms = self._pause_ms, min(2 * self._pause_ms, _LONGEST_PAUSE_MS)
        return pause_ms + pause_ms * os.urandom(1)[0] // 512  # a fleet must not return all at once

    def safe(self) -> None:
        self._work, self.connected = None, False
        self._wifi.settle(self, False)
        while self.streams:
            try:
                self.streams.pop().close()
            except OSError:
                pass

    def describe(self) -> dict:
        return dict(
            super().describe(),
            state="connected" if self.connected else "not connected",
            why=self.fault,
            prefix=self.topics.prefix,
            ignored=self.topics.ignored,
        )

    def _connect(self) -> "Generator[int, None, mqtt.Connection]":
        from .connect import connect

        unload("sunward.net.connect")  # its heap goes when the generator ends
        return connect(self, self._wifi, self._settings)

    def _session(self) -> "Steps":
        link = yield from self._connect()
        wifi, topics, clock = self._wifi, self.topics, self._wifi.clock
        keepalive_ms = 1000 * self._settings["keepalive_s"]
        self.fault, self.connected = None, True
        heard_ms = pinged_ms = began_ms = clock.ms
        unproven, pinging, waiting = 1, False, None  # bytes not known to have come; a packet
        while wifi.up and clock.ms - heard_ms < keepalive_ms:
            packet = link.receive()
            if packet:
                heard_ms = wifi.heard_ms = clock.ms
                kind, body = packet
                if kind & 0xF0 == mqtt.PUBLISH:
                    topics.take(body, bool(kind & mqtt.RETAIN), link.cut)
                elif kind == mqtt.PINGRESP:
                    unproven, pinging = 0, False
                    wifi.settle(self, True)
                    if clock.ms - began_ms > keepalive_ms:  # a session that lasts, not just opens
                        self._pause_ms = _FIRST_PAUSE_MS
                elif kind == mqtt.SUBACK and body and b"\x80" in body[2:]:
                    self.fault = "the broker forbids a subscription, so commands may be missed"
            if topics.probed_ms and clock.ms - topics.probed_ms > _ECHO_MS:
                self.fault = mqtt.DEAF
            elif self.fault == mqtt.DEAF:
                self.fault = None
            sent = False
            if not (link.unsent or pinging):
                if not waiting and unproven < _BURST_BYTES:
                    waiting = topics.next_packet()
                if waiting and wifi.claim(self, len(waiting[1])):
                    link.send(*waiting)
                    unproven, waiting, sent = unproven + 100 + len(waiting[1]), None, True
                elif (unproven or clock.ms - pinged_ms > keepalive_ms // 2) and wifi.claim(self, 2):
                    link.send(mqtt.PINGREQ)
                    pinged_ms, pinging = clock.ms, True
            link.flush()
            yield 0 if packet or sent else 20 if pinging else _POLL_MS
        raise OSError("the broker has gone silent" if wifi.up else "Wi-Fi is down")
