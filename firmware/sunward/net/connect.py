"""From a broker's name to an open session. Loaded only while that takes."""

import errno
import select
import socket

from .. import const
from ..device import unload
from . import mqtt

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    from .wifi import Wifi

_POLL_MS = const(50)
_PATIENCE_POLLS = const(300)  # so only time that is spent listening counts
_HELLO_BYTES = const(1500)  # a TLS handshake's and CONNECT's, at most


def _quiet(wifi: "Wifi") -> "Generator[int, None, None]":
    while not wifi.quiet():
        yield 200


def _secured(stream: "Any", settings: dict) -> "Any":
    import binascii

    import tls

    context = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
    context.verify_mode = tls.CERT_REQUIRED  # type: ignore[attr-defined]
    context.load_verify_locations(binascii.a2b_base64(settings["ca"]))
    return context.wrap_socket(
        stream, server_hostname=settings["host"], do_handshake_on_connect=False
    )


def _open(broker: "Any", wifi: "Wifi", settings: dict) -> "Generator[int, None, None]":
    yield 0  # loading two modules is too much for one pass
    from .udp import address, resolve

    unload("sunward.net.udp")
    while settings["tls"] and wifi.clock.now is None:
        broker.fault = "waiting for the time, to check the broker's certificate"
        yield 1000
    ip = yield from resolve(wifi, settings["host"])
    yield _POLL_MS
    while not (wifi.quiet() and wifi.claim(broker, _HELLO_BYTES)):
        yield 200
    stream = socket.socket()
    broker.streams.append(stream)
    stream.setblocking(False)
    try:
        stream.connect(address(ip, settings["port"]))
    except OSError as error:
        if error.args[0] != errno.EINPROGRESS:
            raise
    poll = select.poll()
    poll.register(stream, select.POLLOUT)
    for _ in range(_PATIENCE_POLLS):
        yield _POLL_MS
        for _, events in poll.poll(0):
            if events != select.POLLOUT:
                wifi.settle(broker, True)  # nothing was written
                raise OSError("the broker refuses connections")
            return
    wifi.settle(broker, True)
    raise OSError("the broker does not answer")


def connect(broker: "Any", wifi: "Wifi", settings: dict) -> "Generator[int, None, mqtt.Connection]":
    """Each socket goes into `broker.streams` as it is made, for the broker to close."""
    yield from _open(broker, wifi, settings)
    if settings["tls"]:
        yield from _quiet(wifi)
        broker.streams.append(_secured(broker.streams[0], settings))
    topics, link = broker.topics, mqtt.Connection(broker.streams[-1])
    # A broker need only take 23 letters and digits.
    client = topics.device.replace("-", "")[-23:]
    login = settings.get("user"), settings.get("password")
    link.send(
        mqtt.CONNECT, mqtt.hello(client, settings["keepalive_s"], topics.availability, *login)
    )
    for _ in range(_PATIENCE_POLLS):
        yield _POLL_MS
        if settings["tls"]:  # the handshake's arithmetic blocks
            yield from _quiet(wifi)
        link.flush()
        kind, body = not link.unsent and link.receive() or (0, None)
        if kind:
            wifi.settle(broker, True)
            if kind != mqtt.CONNACK or not body or body[-1]:
                refused = kind == mqtt.CONNACK and body in (b"\0\4", b"\0\5")
                raise OSError(
                    "wrong user name or password" if refused else "the broker turned us away"
                )
            topics.begin()
            return link
    raise OSError("the broker does not answer")
