"""Keeps a session with the MQTT broker alive, and comes back when it is lost."""

import errno
import os
import select
import socket

from .. import const
from ..task import Task
from . import mqtt
from .udp import address, resolve

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    from .topics import Topics
    from .wifi import Wifi

    Steps = Generator[int, None, None]

_POLL_MS = const(200)
_PATIENCE_MS = const(15000)
_FIRST_PAUSE_MS = const(2000)
_LONGEST_PAUSE_MS = const(120000)


class Broker(Task):
    name = kind = "mqtt"

    def __init__(self, wifi: "Wifi", settings: dict, topics: "Topics") -> None:
        self._wifi, self._settings, self.topics = wifi, settings, topics
        self._pause_ms = _FIRST_PAUSE_MS
        self._work: Steps | None = None
        self._stream: Any = None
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
        stream, self._stream, self._work, self.connected = self._stream, None, None, False
        if stream:
            stream.close()

    def describe(self) -> dict:
        return dict(
            super().describe(),
            state="connected" if self.connected else "not connected",
            why=self.fault,
            prefix=self.topics.prefix,
            ignored=self.topics.ignored,
        )

    def _pause(self, deadline_ms: int) -> "Steps":
        """Between the steps of connecting, any of which may take long with TLS."""
        yield 50
        while not self._wifi.quiet():
            yield _POLL_MS
        if self._wifi.clock.ms > deadline_ms:
            raise OSError("the broker does not answer")

    def _open(self) -> "Steps":
        settings, clock = self._settings, self._wifi.clock
        while settings["tls"] and clock.now is None:
            self.fault = "waiting for the time, to check the broker's certificate"
            yield 1000
        ip = yield from resolve(self._wifi, settings["host"])
        yield from self._pause(clock.ms + _LONGEST_PAUSE_MS)
        self._stream = stream = socket.socket()
        stream.setblocking(False)
        try:
            stream.connect(address(ip, settings["port"]))
        except OSError as error:
            if error.args[0] != errno.EINPROGRESS:
                raise
        poll, deadline_ms = select.poll(), clock.ms + _PATIENCE_MS
        poll.register(stream, select.POLLOUT)
        while True:
            yield from self._pause(deadline_ms)
            ready = poll.poll(0)
            if ready:
                break
        if ready[0][1] != select.POLLOUT:
            raise OSError("the broker refuses connections")
        if settings["tls"]:
            import binascii

            import tls

            context = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
            context.verify_mode = tls.CERT_REQUIRED  # type: ignore[attr-defined]
            context.load_verify_locations(binascii.a2b_base64(settings["ca"]))
            self._stream = context.wrap_socket(
                stream, server_hostname=settings["host"], do_handshake_on_connect=False
            )

    def _session(self) -> "Steps":
        yield from self._open()
        settings, topics, clock = self._settings, self.topics, self._wifi.clock
        link = mqtt.Connection(self._stream)
        login = settings.get("user"), settings.get("password")
        link.send(
            mqtt.CONNECT,
            mqtt.hello(topics.device, settings["keepalive_s"], topics.availability, *login),
        )
        packet, deadline_ms = None, clock.ms + _PATIENCE_MS
        while not packet or not packet[0]:
            yield from self._pause(deadline_ms)
            link.flush()
            packet = None if link.unsent else link.receive()
        if packet[0] != mqtt.CONNACK or not packet[1] or packet[1][-1]:
            refused = packet[0] == mqtt.CONNACK and packet[1] in (b"\0\4", b"\0\5")
            raise OSError("wrong user name or password" if refused else "the broker turned us away")
        link.send(
            mqtt.SUBSCRIBE,
            b"\0\1" + b"".join([mqtt.field(topic) + b"\0" for topic in topics.begin()]),
        )
        self.fault, self.connected = None, True
        yield from self._serve(link, 1000 * settings["keepalive_s"])

    def _serve(self, link: mqtt.Connection, keepalive_ms: int) -> "Steps":
        wifi, topics, clock = self._wifi, self.topics, self._wifi.clock
        heard_ms = pinged_ms = began_ms = clock.ms
        while wifi.up and clock.ms - heard_ms < keepalive_ms:
            packet = link.receive()
            if packet:
                heard_ms = wifi.heard_ms = clock.ms
                kind, body = packet
                if kind & 0xF0 == mqtt.PUBLISH:
                    topics.take(body, bool(kind & mqtt.RETAIN))
                elif kind == mqtt.SUBACK and body and b"\x80" in body:
                    self.fault = "the broker forbids a subscription, so commands may be missed"
            message = None
            if not link.unsent:
                if clock.ms - pinged_ms > keepalive_ms // 2:
                    link.send(mqtt.PINGREQ)
                    pinged_ms = clock.ms
                    if pinged_ms - began_ms > keepalive_ms:  # a session that lasts, not just opens
                        self._pause_ms = _FIRST_PAUSE_MS
                else:
                    message = topics.next_message()
                if message:
                    link.send(
                        mqtt.PUBLISH | mqtt.RETAIN, mqtt.field(message[0]) + message[1].encode()
                    )
            link.flush()
            yield 0 if packet or message else _POLL_MS
        raise OSError("the broker has gone silent" if wifi.up else "Wi-Fi is down")
