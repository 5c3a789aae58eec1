"""One exchange with an NTP server. This is an overlay, because it is needed once an hour."""

import os

from .. import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Generator

    from .wifi import Wifi

DENIED = "the server forbids us to ask: name another in clock.ntp_server"
_MOST_ERROR_S = const(5)
_BURST_GAP_MS = const(2000)


def unix_ms(reply: bytes) -> int:
    """Returns the transmit time of an NTP reply, in Unix milliseconds.

    Raises ValueError if the server refuses service, is unsynchronised or may be 5 s or more out.
    """
    if not reply[1] and reply[12:16] in (b"DENY", b"RSTR"):  # Stratum 0 marks a kiss-o'-death.
        raise ValueError(DENIED)
    # The server's error is at most half its root delay plus its root dispersion, in 1/65536 s.
    if (
        int.from_bytes(reply[4:8], "big") // 2 + int.from_bytes(reply[8:12], "big") >> 16
        >= _MOST_ERROR_S
    ):
        raise ValueError("the server is not sure of its own time")
    # Require server mode (4), no alarm (3) in the leap indicator, and a stratum from 1 to 15.
    if reply[0] & 7 != 4 or reply[0] >> 6 == 3 or not 1 <= reply[1] <= 15:
        raise ValueError("the server is not synchronised, or refuses us")
    stamp = int.from_bytes(reply[40:48], "big")
    if not stamp:
        raise ValueError("the server sent no time")
    if not reply[40] & 0x80:  # NTP counts seconds from 1900, and wraps in February 2036.
        stamp += 1 << 64
    return (stamp * 1000 >> 32) - 2208988800000


def synchronise(wifi: "Wifi", server: str, port: int) -> "Generator[int, None, None]":
    """Queries the server up to six times, because the clock confirms a large step first."""
    yield 0  # Importing this module and the next would make one pass of the loop too long.
    from .udp import ask, resolve

    clock = wifi.clock
    ip = yield from resolve(wifi, server)
    for _ in range(6):
        # The server echoes this random value, which ties its reply to this request.
        origin, sent_ms = os.urandom(8), clock.ms
        reply = yield from ask(
            wifi,
            ip,
            port,
            b"\x23" + bytes(39) + origin,
            lambda r: len(r) >= 48 and r[24:32] == origin,  # noqa: B023
        )
        t, fraction_ms = divmod(unix_ms(reply) + (clock.ms - sent_ms) // 2, 1000)
        if clock.offer("ntp", t, fraction_ms):
            return
        yield _BURST_GAP_MS
    raise ValueError("the server's time is not believable")
