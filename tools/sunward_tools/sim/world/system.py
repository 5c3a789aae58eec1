"""MicroPython's `time`, `io`, `os`, `select` and `sys` modules, for a simulated board."""

import sys

from .dates import from_unix
from .machine import Module

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .board import Board
    from .flash import Flash
    from .network import Socket

_POLLIN, _POLLOUT = 1, 4


class _Text:
    """Enough of io.StringIO, which the single-precision interpreter lacks."""

    _text = ""

    def write(self, text: str) -> None:
        self._text += text

    def getvalue(self) -> str:
        return self._text


def _time_module(board: "Board") -> Module:
    epoch = 0 if board.platform == "rp2" else 946684800  # the esp32 port counts from 2000

    def sleep_ms(ms: int) -> None:
        board.check()
        board.sleep(ms)

    return Module(
        time=lambda: board.rtc() - epoch,
        gmtime=lambda t: from_unix(t + epoch),
        ticks_ms=board.ticks_ms,
        ticks_us=board.ticks_us,
        sleep_us=lambda us: None,
        ticks_add=lambda ticks, more: (ticks + more) & 0x3FFFFFFF,
        ticks_diff=lambda new, old: (new - old + 0x20000000 & 0x3FFFFFFF) - 0x20000000,
        sleep_ms=sleep_ms,
    )


def _os_module(board: "Board", flash: "Flash") -> Module:
    def urandom(count: int) -> bytes:
        """A hash of the time, so that a scenario gives the same bytes on every run."""
        return bytes((board.ms + board.start + i) * 2654435761 >> 11 & 255 for i in range(count))

    return Module(rename=flash.rename, urandom=urandom)


class _Poll:
    """`select.poll` for one stream: a socket that is connecting, or else the console."""

    def __init__(self, board: "Board") -> None:
        self._board = board

    def register(self, stream: "Socket", events: int) -> None:
        self._socket = stream if events == _POLLOUT else None

    def poll(self, timeout_ms: int) -> list | bool:
        board = self._board
        board.check()
        if self._socket:
            events = self._socket.events()
            return [(self._socket, events)] if events else []
        if not board.console:
            # Even a timeout of 0 takes 1 ms, which stands for the time that the firmware ran.
            board.sleep(timeout_ms, True)
        return bool(board.console)


def _sys_module(board: "Board", traceback: "Callable[[BaseException], str]") -> Module:
    def read_console(count: int) -> bytes:
        data, board.console = board.console[:count], board.console[count:]
        return data

    def print_exception(error: BaseException, file: _Text | None = None) -> None:
        if file:
            file.write(traceback(error))
        else:
            board.emit("print", "", repr(error))

    return Module(
        platform=board.platform,
        implementation=Module(_machine="Simulated board with " + board.chip),
        stdin=Module(buffer=Module(read=read_console)),
        modules=sys.modules,
        print_exception=print_exception,
    )


def modules(board: "Board", flash: "Flash", traceback: "Callable" = repr) -> "dict[str, Any]":
    """A board's standard modules, by name. `traceback` turns an exception into text."""
    return {
        "time": _time_module(board),
        "io": Module(StringIO=_Text),
        "os": _os_module(board, flash),
        "select": Module(poll=lambda: _Poll(board), POLLIN=_POLLIN, POLLOUT=_POLLOUT),
        "sys": _sys_module(board, traceback),
    }
