"""Non-blocking UDP requests, and a DNS client built on them because `getaddrinfo` blocks.

Each `yield` of a generator gives the loop the milliseconds to wait.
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
_TIMEOUT_MS = const(2000)


def address(ip: str, port: int) -> "Any":
    """Returns the socket address of a dotted IPv4 address and a port."""
    return socket.getaddrinfo(ip, port)[0][-1]  # A numeric address needs no look-up.


def ask(
    wifi: "Wifi", ip: str, port: int, question: bytes, ours: "Callable[[bytes], bool]"
) -> "Generator[int, None, bytes]":
    """Sends one datagram, and returns the first reply for which `ours` is true.

    Raises OSError if none comes in two seconds.
    """
    connection = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        connection.setblocking(False)
        connection.sendto(question, address(ip, port))
        deadline_ms = wifi.clock.ms + _TIMEOUT_MS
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
    """Returns the offset after the DNS name at `at`, which may end in a compression pointer."""
    while 0 < reply[at] < 0xC0:
        at += reply[at] + 1
    return at + (2 if reply[at] else 1)


def first_address(reply: bytes) -> str | None:
    """Returns the first IPv4 address (A record) in a DNS reply, or None."""
    try:
        # The header is 12 bytes. Bytes 5 and 7 count the questions and the answers.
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
    """Waits until Wi-Fi is up and `quiet`, and then returns what `look_up` does."""
    while not (wifi.up and wifi.quiet()):
        yield 500
    return (yield from look_up(wifi, host))


def look_up(wifi: "Wifi", host: str) -> "Generator[int, None, str]":
    """Returns the IPv4 address of `host`, by DNS or, for a .local name, by mDNS. Raises OSError if
    the look-up fails."""
    if host.replace(".", "").isdigit():
        parts = host.split(".")
        if len(parts) != 4 or any(part != str(int(part) & 255) for part in parts):
            # `getaddrinfo` would take a malformed address for a name, and block to look it up.
            raise OSError("%s is no address" % host)
        return host
    number = os.urandom(2)
    local = host.endswith(".local")
    # The header asks one question, with recursion unless it is for mDNS.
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
