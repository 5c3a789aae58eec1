"""A Pico W's send buffer, which all of its sockets share.

lwIP has 8,000 bytes for data that is not yet acknowledged, and a write beyond those blocks for up
to 10 s. So each sender claims its room first. An ESP32 has no such limit, and never loads this.
"""

import errno
import socket

from .. import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..clock.keeper import Clock

_WINDOW_BYTES = const(6400)  # One socket holds at most this much. lwIP needs the rest.
_LINGER_MS = const(10500)  # lwIP keeps a closed socket's unsent data for this long.
_PROBE_GAP_MS = const(100)


def _is_free(size: int) -> bool:
    """Whether lwIP has room for `size` bytes of data and their headers.

    MicroPython has no call that tells. But a datagram takes its room from the same memory, and
    fails at once if there is none. It is addressed to loopback, for which lwIP has no route, so
    it is then freed without being sent.
    """
    try:
        probe = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            probe.sendto(bytes(size + size // 8), ("127.0.0.1", 9))
        finally:
            probe.close()
    except MemoryError:
        return False
    except OSError as error:
        return error.args[0] == errno.EHOSTUNREACH
    return True


class SendBuffer:
    """The account of who holds how much. `Wifi` documents `claim` and `settle`."""

    def __init__(self, clock: "Clock") -> None:
        self._clock = clock
        self._claims: dict[object, int] = {}
        self._lingering: list[tuple[int, int]] = []  # of closed sockets: (expiry in ms, bytes)
        self._probe_ms = 0

    def claim(self, owner: object, size: int) -> bool:
        held = self._claims.get(owner, 0)
        wanted = min(_WINDOW_BYTES, held + size + 100)
        total = sum(self._claims.values()) - held + wanted
        if total > _WINDOW_BYTES:
            return False
        if total + self._lingering_bytes() > _WINDOW_BYTES and not self._probe(total):
            return False
        self._claims[owner] = wanted
        return True

    def _lingering_bytes(self) -> int:
        """The most that closed sockets may still hold."""
        self._lingering = [each for each in self._lingering if each[0] > self._clock.ms]
        return sum(held for _, held in self._lingering)

    def _probe(self, size: int) -> bool:
        """Asks lwIP whether `size` bytes are free, since the data of closed sockets has usually
        been acknowledged long ago. If they are, it corrects the account."""
        ms = self._clock.ms
        if ms < self._probe_ms:
            return False
        self._probe_ms = ms + _PROBE_GAP_MS
        if not _is_free(size):
            return False
        # All that is known is that the closed sockets hold no more than the rest.
        self._lingering = [(ms + _LINGER_MS, _WINDOW_BYTES - size)]
        return True

    def settle(self, owner: object, taken: bool) -> None:
        held = self._claims.pop(owner, 0)
        if held and not taken:
            self._lingering.append((self._clock.ms + _LINGER_MS, held))
