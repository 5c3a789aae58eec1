"""The clients of the board's web server, and the TCP send buffers of a Pico W."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .board import Board

_SHARED_BYTES, _SOCKET_BYTES, _OVERHEAD_BYTES, _SEGMENT_BYTES = 8000, 6400, 80, 800
_ROUND_TRIP_MS, _LINGER_MS, _BLOCKS_MS = 30, 10000, 10000


def _with_headers(size: int) -> int:
    return size + _OVERHEAD_BYTES * -(-size // _SEGMENT_BYTES)


class SendMemory:
    """The memory, shared by all sockets, in which sent data waits to be acknowledged."""

    def __init__(self, board: "Board") -> None:
        self._board = board
        self._held: list[list] = []  # each write's owner, size and time of release

    def take(self, owner: object, size: int, acknowledged: bool) -> int:
        """The number of bytes accepted from a write of `size` bytes by the socket `owner`.

        Data that is never `acknowledged` stays until after its socket is closed. On rp2, a write
        that finds the shared memory full blocks, and then raises ENOMEM.
        """
        board = self._board
        self._held = held = [write for write in self._held if write[2] > board.ms]
        size = min(size, _SOCKET_BYTES - sum(length for who, length, _ in held if who is owner))
        if size and not self.has_room(_with_headers(size)):
            board.emit("damage", "a write blocked")
            board.sleep(_BLOCKS_MS)
            raise OSError(12)
        if size:
            held.append([owner, size, board.ms + (_ROUND_TRIP_MS if acknowledged else 1 << 29)])
        return size

    def has_room(self, size: int) -> bool:
        """Whether `size` more bytes are free. Only rp2 has a limit."""
        board = self._board
        used = sum(_with_headers(length) for _, length, until in self._held if until > board.ms)
        return used + size <= _SHARED_BYTES or board.platform != "rp2"

    def acknowledge(self, owner: object) -> None:
        """Frees a socket's data at once."""
        self._held = [write for write in self._held if write[0] is not owner]

    def close(self, owner: object) -> None:
        """Frees a closed socket's data, once it has lingered for ten seconds at most."""
        for write in self._held:
            if write[0] is owner:
                write[2] = min(write[2], self._board.ms + _LINGER_MS)


class Client:
    """The board's socket for one virtual HTTP client.

    When it is closed it emits "http", with the head and body of the response. For an HTML page,
    the body's length stands in for the body. It reads until the board closes the connection. A
    client that `vanishes` sends its request, and then acknowledges nothing.
    """

    address = "192.0.2.9"

    def __init__(self, board: "Board", memory: SendMemory, request: bytes, vanishes: bool) -> None:
        self._board, self._memory, self._request, self._vanishes = board, memory, request, vanishes
        self._answer, self._began_ms = b"", board.ms
        self._page_bytes = 0  # A page is only counted, because it would fill MicroPython's heap.

    def setblocking(self, blocking: bool) -> None:
        assert not blocking

    def read(self, count: int) -> bytes | None:
        data, self._request = self._request[:count], self._request[count:]
        return data or None

    def write(self, data: bytes) -> int | None:
        size = self._memory.take(self, len(data), not self._vanishes)
        head, ended, body = (self._answer + data[:size]).partition(b"\r\n\r\n")
        if b"text/html" in head:
            self._page_bytes, body = self._page_bytes + len(body), b""
        self._answer = head + ended + body
        return size or None

    def close(self) -> None:
        self._memory.close(self)
        head, _, body = self._answer.partition(b"\r\n\r\n")
        text = self._page_bytes if b"text/html" in head else body.decode()
        self._board.emit("http", self._began_ms, [head.decode(), text])


def answered(data: bytes) -> bool:
    """Whether `data` is a complete HTTP message, going by its Content-Length."""
    head, ended, body = data.partition(b"\r\n\r\n")
    return bool(ended) and len(body) >= int(head.split(b"Content-Length: ")[1].split(b"\r")[0])


class Accepted:
    """The board's socket for a real client on loopback. Its writes take from `memory`, if given."""

    def __init__(self, inner: "Any", memory: SendMemory | None = None) -> None:
        self._inner, self._memory = inner, memory
        self.setblocking, self.close = inner.setblocking, inner.close

    def read(self, count: int) -> bytes | None:
        data = self._inner.read(count)
        if data == b"" and self._memory:
            self._memory.acknowledge(self)  # Loopback is quicker than the modelled round trip.
        return data

    def write(self, data: bytes) -> int | None:
        size = self._memory.take(self, len(data), True) if self._memory else len(data)
        return self._inner.write(data[:size]) if size else None
