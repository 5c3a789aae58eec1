"""Opens an MQTT session without blocking: DNS, TCP, TLS and CONNECT.

The functions are generators. Each `yield` gives the loop the milliseconds to wait.
"""

import errno
import select
import socket

from .. import const
from . import mqtt

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any, Protocol

    from .topics import Topics
    from .wifi import Wifi

    class _Broker(Protocol):
        """What this module needs of `broker.Broker`, which imports it."""

        fault: str | None
        streams: list
        topics: Topics


_POLL_MS = const(50)
# The timeout is a count of polls, so time spent waiting for motors does not use it up.
_TIMEOUT_POLLS = const(300)
_HELLO_BYTES = const(1500)  # A TLS handshake and CONNECT together send at most this much.


def _quiet(wifi: "Wifi") -> "Generator[int, None, None]":
    """Waits until a blocking call would do no harm."""
    while not wifi.quiet():
        yield 200


def _secured(stream: "Any", settings: dict) -> "Any":
    """Wraps a socket in TLS that verifies the broker. The handshake runs at first use."""
    import binascii

    import tls

    context = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
    context.verify_mode = tls.CERT_REQUIRED  # type: ignore[attr-defined]
    context.load_verify_locations(binascii.a2b_base64(settings["ca"]))
    return context.wrap_socket(
        stream, server_hostname=settings["host"], do_handshake_on_connect=False
    )


def _open(broker: "_Broker", wifi: "Wifi", settings: dict) -> "Generator[int, None, None]":
    """Resolves the broker's name and opens a TCP connection to it."""
    yield 0  # Importing this module and the next would make one pass of the loop too long.
    from .udp import address, resolve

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
    for _ in range(_TIMEOUT_POLLS):
        yield _POLL_MS
        for _, events in poll.poll(0):
            if events != select.POLLOUT:
                wifi.settle(broker, True)  # Nothing was written, so no buffer is held.
                raise OSError("the broker refuses connections")
            return
    wifi.settle(broker, True)
    raise OSError("the broker does not answer")


def connect(
    broker: "_Broker", wifi: "Wifi", settings: dict
) -> "Generator[int, None, mqtt.Connection]":
    """Connects to the broker and returns the Connection. Raises OSError on failure.

    `settings` is the [mqtt] section. Each socket is added to `broker.streams` as soon as it is
    made, so that the caller can close it whatever happens.
    """
    yield from _open(broker, wifi, settings)
    if settings["tls"]:
        yield from _quiet(wifi)
        broker.streams.append(_secured(broker.streams[0], settings))
    topics, link = broker.topics, mqtt.Connection(broker.streams[-1])
    # MQTT only requires a broker to accept client ids of up to 23 letters and digits.
    client = topics.device.replace("-", "")[-23:]
    login = settings.get("user"), settings.get("password")
    link.send(
        mqtt.CONNECT, mqtt.hello(client, settings["keepalive_s"], topics.availability, *login)
    )
    for _ in range(_TIMEOUT_POLLS):
        yield _POLL_MS
        if settings["tls"]:  # The handshake's arithmetic blocks the loop.
            yield from _quiet(wifi)
        link.flush()
        kind, body = not link.unsent and link.receive() or (0, None)
        if kind:
            wifi.settle(broker, True)
            if kind != mqtt.CONNACK or not body or body[-1]:
                # Return codes 4 and 5 mean bad credentials and not authorised.
                refused = kind == mqtt.CONNACK and body in (b"\0\4", b"\0\5")
                raise OSError(
                    "wrong user name or password" if refused else "the broker turned us away"
                )
            topics.begin()
            return link
    raise OSError("the broker does not answer")
