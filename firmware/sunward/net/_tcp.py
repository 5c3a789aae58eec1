"""Opens a TCP connection without blocking, and wraps it in TLS.

Each `yield` of a generator gives the loop the milliseconds to wait.
"""

import errno
import select
import socket

from .. import const
from .udp import address

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    from .wifi import Wifi

_POLL_MS = const(50)


def until_quiet(wifi: "Wifi") -> "Generator[int, None, None]":
    """Waits until a blocking call would do no harm."""
    while not wifi.quiet():
        yield 200


def open_tcp(streams: list, ip: str, port: int, count: int) -> "Generator[int, None, str | None]":
    """Connects, and returns None, or else what the peer did wrong. It waits for `count` polls.

    The socket is added to `streams` at once, so that the caller can close it whatever happens.
    """
    stream = socket.socket()
    streams.append(stream)
    stream.setblocking(False)
    try:
        stream.connect(address(ip, port))
    except OSError as error:
        if error.args[0] != errno.EINPROGRESS:
            raise
    poll = select.poll()
    poll.register(stream, select.POLLOUT)
    for _ in range(count):
        yield _POLL_MS
        for _, events in poll.poll(0):
            return None if events == select.POLLOUT else "refuses connections"
    return "does not answer"


def secured(stream: "Any", host: str, ca: str) -> "Any":
    """Wraps a socket in TLS that verifies `host` against `ca`, a root certificate in base64 DER.

    The handshake runs within the first writes, and its arithmetic blocks the loop.
    """
    import binascii

    import tls

    context = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
    context.verify_mode = tls.CERT_REQUIRED  # type: ignore[attr-defined]
    context.load_verify_locations(binascii.a2b_base64(ca))
    return context.wrap_socket(stream, server_hostname=host, do_handshake_on_connect=False)
