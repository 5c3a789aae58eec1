"""Questions over UDP that never block, DNS among them: the ports' own look-up does block.

These are generators. Each `yield` gives the loop the milliseconds until the next look.
"""

import os
import socket

from .. import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Generator
    from typing import Any

    from .wifi import Wifi

_POLL_MS = const(50)
_PATIENCE_MS = const(2000)


def address(ip: str, port: int) -> "Any":
    return socket.getaddrinfo(ip, port)[0][-1]  # for a numeric address this asks nobody


def ask(
    wifi: "Wifi", ip: str, port: int, question: bytes, ours: "Callable[[bytes], bool]"
) -> "Generator[int, None, bytes]":
    """Returns the first reply that `ours` accepts. Raises OSError."""
    connection = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        connection.setblocking(False)
        connection.sendto(question, address(ip, port))
        deadline_ms = wifi.clock.ms + _PATIENCE_MS
        while wifi.clock.ms < deadline_ms:
            yield _POLL_MS
            try:
                reply = connection.recv(512)
            except OSError:
                continue
            if ours(reply):
                wifi.heard_ms = wifi.clock.ms
                return reply
        raise OSError("no answer from %s" % ip)
    finally:
        connection.close()


def _skip_name(reply: bytes, at: int) -> int:
    while 0 < reply[at] < 0xC0:
        at += reply[at] + 1
    return at + (2 if reply[at] else 1)


def first_address(reply: bytes) -> str | None:
    """From a DNS reply."""
    try:
        at = 12
        for _ in range(reply[5]):
            at = _skip_name(reply, at) + 4
        for _ in range(reply[7]):
            at = _skip_name(reply, at) + 10
            if reply[at - 10 : at - 8] == b"\0\1" and len(reply) >= at + 4:
                return "%d.%d.%d.%d" % tuple(reply[at : at + 4])
            at += reply[at - 2] << 8 | reply[at - 1]
    except IndexError:
        pass
    return None


def resolve(wifi: "Wifi", host: str) -> "Generator[int, None, str]":
    """Waits for a quiet moment on a joined network, and returns the host's address."""
    while not (wifi.up and wifi.quiet()):
        yield 500
    if host.replace(".", "").isdigit():
        parts = host.split(".")
        if len(parts) != 4 or any(part != str(int(part) & 255) for part in parts):
            raise OSError("%s is no address" % host)  # the port would block, looking it up
        return host
    number = os.urandom(2)
    local = host.endswith(".local")  # such as homeassistant.local, which answers for itself
    question = number + (b"\0" if local else b"\1") + b"\0\0\1\0\0\0\0\0\0"
    for label in host.encode().split(b"."):
        question += bytes((len(label),)) + label
    server = ("224.0.0.251", 5353) if local else (wifi.name_server(), 53)
    reply = yield from ask(
        wifi, server[0], server[1], question + b"\0\0\1\0\1", lambda r: r[:2] == number
    )
    ip = first_address(reply)
    if not ip:
        raise OSError("%s has no address" % host)
    return ip
