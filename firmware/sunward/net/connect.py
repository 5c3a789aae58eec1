"""Opens an MQTT session without blocking: DNS, TCP, TLS and CONNECT.

`connect` is a generator. Each `yield` gives the loop the milliseconds to wait.
"""

from .. import const
from . import mqtt

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Protocol

    from .topics import Topics
    from .wifi import Wifi

    class _Broker(Protocol):
        """What this module needs of `broker.Broker`, which imports it."""

        fault: str | None
        streams: list
        topics: Topics


_POLL_MS = const(50)
_HELLO_BYTES = const(1500)  # A TLS handshake and CONNECT together send at most this much.
# The timeout is a count of polls, so time spent waiting for motors does not use it up.
_TIMEOUT_POLLS = const(300)


def connect(
    broker: "_Broker", wifi: "Wifi", settings: dict
) -> "Generator[int, None, mqtt.Connection]":
    """Connects to the broker and returns the Connection. Raises OSError on failure.

    `settings` is the [mqtt] section. Each socket is added to `broker.streams` as soon as it is
    made, so that the caller can close it whatever happens.
    """
    yield 0  # Importing this module and the next would make one pass of the loop too long.
    from .udp import resolve

    while settings["tls"] and wifi.clock.now is None:
        broker.fault = "waiting for the time, to check the broker's certificate"
        yield 1000
    ip = yield from resolve(wifi, settings["host"])
    yield 0
    from ._tcp import open_tcp, secured, until_quiet

    while not (wifi.quiet() and wifi.claim(broker, _HELLO_BYTES)):
        yield 200
    failure = yield from open_tcp(broker.streams, ip, settings["port"], _TIMEOUT_POLLS)
    if failure:
        wifi.settle(broker, True)  # Nothing was written, so no buffer is held.
        raise OSError("the broker " + failure)
    if settings["tls"]:
        yield from until_quiet(wifi)
        broker.streams.append(secured(broker.streams[0], settings["host"], settings["ca"]))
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
            yield from until_quiet(wifi)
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
