"""The USB serial line, read while the loop runs."""

import select
import sys

MOST_LINE_BYTES = 4096


class Console:
    """A non-blocking line reader on standard input."""

    def __init__(self) -> None:
        self._poll = select.poll()
        self._poll.register(sys.stdin, select.POLLIN)
        self._line = bytearray()

    def wait(self, ms: int) -> bool:
        """Sleeps for up to `ms` milliseconds. Returns True as soon as there is input."""
        return bool(self._poll.poll(ms))

    def line(self) -> bytes | None:
        """Reads up to 64 waiting bytes. Returns a line if they complete one, or else None.

        A line longer than MOST_LINE_BYTES is truncated.
        """
        for _ in range(64):
            if not self.wait(0):
                break
            byte = sys.stdin.buffer.read(1)
            if byte in b"\r\n":
                line, self._line = bytes(self._line), bytearray()
                return line
            if len(self._line) < MOST_LINE_BYTES:
                self._line += byte
        return None
