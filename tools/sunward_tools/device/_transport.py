"""mpremote's raw REPL, made proof against a board that prints things of its own.

A timer or thread that boot.py has started keeps running in the raw REPL, so its output may come
anywhere: between the protocol's control bytes, around a result, or in the middle of one.
"""

import ast
import os
import re
import struct
import time
from collections.abc import Callable
from typing import Any

from mpremote.transport import Transport, TransportError
from mpremote.transport_serial import SerialTransport

from ..errors import UserError

STRAY_OUTPUT = (
    "the board keeps printing something of its own, which garbles its answers. Look in its "
    "boot.py for a timer or a thread that prints, and remove that"
)
_HANDSHAKE_S = 10
# The control bytes of raw-paste mode, from MicroPython's docs/reference/repl.rst.
_ASK_FOR_PASTE, _PASTE_ACCEPTED, _WINDOW_FREED, _END = b"\x05A\x01", b"R\x01", b"\x01", b"\x04"
# An error in compiling, such as a MemoryError, is reported without a traceback.
_ERROR_REPORT = re.compile(rb"Traceback \(most recent|\b[A-Z]\w*(Error|Interrupt):")
_FRAME = re.compile(r"<sunward (\d+):(.*):sunward>", re.DOTALL)
_PIECE_CHARS = 32  # A piece and its frame fit into one USB packet.
_TRIES_PER_PIECE = 8


def patience_s(seconds: float) -> float:
    """A time-out, multiplied by SUNWARD_SLOWNESS because a busy emulated board is far slower."""
    return seconds * float(os.environ.get("SUNWARD_SLOWNESS", "1"))


def _framed(transport: Transport, text: str, setup: str = "") -> str | None:
    """The value of the string expression `text`, or None if other output landed inside it."""
    code = f"{setup}print('<sunward %d:%s:sunward>' % (len({text}), {text}))"
    frame = _FRAME.search(transport.exec(code).decode(errors="replace"))
    return frame[2] if frame and len(frame[2]) == int(frame[1]) else None


def _piece(transport: Transport, text: str) -> str:
    """The value of a short string expression, which is asked for until it arrives whole."""
    for _ in range(_TRIES_PER_PIECE):
        if (found := _framed(transport, text)) is not None:
            return found
    raise UserError(STRAY_OUTPUT)


def evaluate(transport: Transport, expression: str) -> Any:
    """The value of `expression` on a board in the raw REPL, whatever else the board prints.

    The expression is evaluated exactly once, and its `repr` must be a Python literal.
    """
    text = _framed(transport, "_reply", setup=f"_reply = repr(({expression}))\n")
    if text is None:
        length = int(_piece(transport, "str(len(_reply))"))
        starts = range(0, length, _PIECE_CHARS)
        text = "".join(_piece(transport, f"_reply[{at}:{at + _PIECE_CHARS}]") for at in starts)
    return ast.literal_eval(text)


class TolerantTransport(SerialTransport):
    """A transport that skips stray output, and waits out a slow erasure of flash."""

    def eval(self, expression: str, parse: bool = True) -> Any:
        """As `evaluate`. mpremote's file calls read their results through this method."""
        if parse:
            return evaluate(self, expression)
        return evaluate(self, f"str(({expression}))").encode()

    def exec_raw(
        self,
        command: str | bytes,
        timeout: float = 60,
        data_consumer: Callable[[bytes], Any] | None = None,
    ) -> tuple[bytes, bytes]:
        """Runs `command`, and returns what the board printed and its report of any error."""
        printed, error = super().exec_raw(command, patience_s(timeout), data_consumer)
        if not _ERROR_REPORT.search(error):
            return printed, b""
        return printed, error.decode(errors="replace").encode()

    def exec_raw_no_follow(self, command: str | bytes) -> None:
        """Sends `command` in raw-paste mode, and returns once the board has accepted it."""
        self._skip_to(b">")
        self.serial.write(_ASK_FOR_PASTE)
        data = command if isinstance(command, bytes) else command.encode()
        if self._skip_to(_PASTE_ACCEPTED, b"R\x00", b"to exit\r\n>") == _PASTE_ACCEPTED:
            self._paste(data)
        else:
            self._type(data)

    def _skip_to(self, *endings: bytes) -> bytes:
        """Reads up to the first of `endings` to arrive, and returns which it was."""
        received, deadline = b"", time.monotonic() + patience_s(_HANDSHAKE_S)
        while not received.endswith(endings):
            if time.monotonic() > deadline:
                raise TransportError("it stopped answering")
            received += self.serial.read(1)
        return next(ending for ending in endings if received.endswith(ending))

    def _paste(self, data: bytes) -> None:
        header = self.serial.read(2)
        if len(header) < 2:
            raise TransportError("it stopped answering")
        [window_bytes] = struct.unpack("<H", header)
        for at in range(0, len(data), window_bytes):
            if at and self._skip_to(_WINDOW_FREED, _END) == _END:
                self.serial.write(_END)  # The board has met an error, which it reports next.
                return
            self.serial.write(data[at : at + window_bytes])
        self.serial.write(_END)
        self._skip_to(_END)

    def _type(self, data: bytes) -> None:
        """Sends a command slowly, for a MicroPython too old to have flow control."""
        for at in range(0, len(data), 256):
            self.serial.write(data[at : at + 256])
            time.sleep(0.01)
        self.serial.write(_END)
        self._skip_to(b"OK")
