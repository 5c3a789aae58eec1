"""Makes one HTTP request without blocking, apart from the arithmetic of TLS."""

import gc

from .. import const
from ._tcp import open_tcp, secured, until_quiet
from .udp import look_up

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any, Protocol

    from .wifi import Wifi

    class _Sender(Protocol):
        """What this module needs of `_alerts._Sender`, which imports it."""

        server: dict
        streams: list


_POLL_MS = const(50)
_HANDSHAKE_BYTES = const(1500)  # TLS sends at most this much before the request.
# A timeout is a count of polls, so time spent waiting for motors does not use it up.
_TIMEOUT_POLLS = const(200)
_STATUS_BYTES = const(12)  # "HTTP/1.1 200"


def _message(server: dict, headers: str, body: bytes) -> bytes:
    """The whole request: a POST if there is a `body`, and otherwise a GET."""
    host = server["host"]
    if server["port"] != (443 if server["tls"] else 80):
        host += ":%d" % server["port"]
    head = "%s %s HTTP/1.1\r\nHost: %s\r\n" % ("POST" if body else "GET", server["path"], host)
    head += "User-Agent: Sunward\r\nConnection: close\r\n" + headers
    if server["basic"]:
        head += "Authorization: Basic %s\r\n" % server["basic"]
    if body:
        head += "Content-Type: text/plain; charset=utf-8\r\nContent-Length: %d\r\n" % len(body)
    return (head + "\r\n").encode() + body


def _exchange(
    wifi: "Wifi", stream: "Any", unsent: bytes, tls: bool
) -> "Generator[int, None, bytes]":
    """Sends a request, and returns the start of the response."""
    response = b""
    for _ in range(_TIMEOUT_POLLS):
        yield _POLL_MS
        if unsent:
            if tls:
                yield from until_quiet(wifi)
            unsent = unsent[stream.write(unsent) or 0 :]
            continue
        data = stream.read(_STATUS_BYTES - len(response))
        if data == b"":
            raise OSError("the server hung up")
        response += data or b""
        if len(response) == _STATUS_BYTES:
            return response
    raise OSError("the server does not answer")


def request(
    sender: "_Sender", wifi: "Wifi", headers: str, body: bytes
) -> "Generator[int, None, None]":
    """Sends a request. Raises OSError, or ValueError from TLS, unless the server accepts it.

    Each socket is added to the sender's `streams`, for it to close. Each `yield` gives the loop the
    milliseconds to wait.
    """
    server, streams = sender.server, sender.streams
    message = _message(server, headers, body)
    try:
        ip = yield from look_up(wifi, server["host"])
    except OSError:
        raise OSError("the server's name cannot be looked up")
    failure = yield from open_tcp(streams, ip, server["port"], _TIMEOUT_POLLS)
    if failure:
        raise OSError("the server " + failure)
    while not wifi.claim(sender, len(message) + (_HANDSHAKE_BYTES if server["tls"] else 0)):
        yield 200
    if server["tls"]:
        yield from until_quiet(wifi)
        gc.collect()  # On a Pico W, TLS takes a block of 16 KB from this heap.
        streams.append(secured(streams[0], server["host"], server["ca"]))
    response = yield from _exchange(wifi, streams[-1], message, server["tls"])
    wifi.settle(sender, True)
    wifi.heard_ms = wifi.clock.ms
    if not (response.startswith(b"HTTP/1.") and response[9:].isdigit()):
        raise OSError("the server does not speak HTTP")
    if response[9:10] != b"2":
        raise OSError("the server answers %d" % int(response[9:]))
