"""The server that takes the board's alerts and its heartbeat, in virtual time."""

from .peers import answered

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .board import Board


class Call:
    """One connection to it. A whole request emits "call", with the status and [head, body].

    `status` is what the server answers. With None it takes the request and stays silent.
    """

    def __init__(self, board: "Board", status: int | None) -> None:
        self._board, self._status = board, status
        self._request = self._response = b""

    def take(self, data: bytes) -> None:
        """Receives the next bytes of the request."""
        self._request += data
        head, ended, body = self._request.partition(b"\r\n\r\n")
        if ended and (b"Content-Length: " not in head or answered(self._request)):
            self._board.emit("call", self._status or 0, [head.decode(), body.decode()])
            if self._status:
                self._response = b"HTTP/1.1 %d Status\r\nContent-Length: 0\r\n\r\n" % self._status

    def read(self, count: int) -> bytes | None:
        """The next bytes of the response, or None if there are none yet."""
        data, self._response = self._response[:count], self._response[count:]
        return data or None
