"""The modules other than `machine` that tie firmware to its board."""

import sys

from .dates import from_unix
from .machine import Module

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .board import Board
    from .flash import Flash


class _Text:
    """Enough of io.StringIO, which the single-precision interpreter lacks."""

    _text = ""

    def write(self, text: str) -> None:
        self._text += text

    def getvalue(self) -> str:
        return self._text


def modules(board: "Board", flash: "Flash", traceback: "Callable" = repr) -> "dict[str, Any]":
    epoch = 0 if board.platform == "rp2" else 946684800

    def read_console(count: int) -> bytes:
        data, board.console = board.console[:count], board.console[count:]
        return data

    class Poll:
        def register(self, stream: "Any", events: int) -> None:
            self._socket = stream if events == 4 else None

        def poll(self, timeout_ms: int) -> "Any":
            board.check()
            if self._socket:
                events = self._socket.events()
                return [(self._socket, events)] if events else []
            if not board.console:
                board.sleep(timeout_ms, True)  # at least 1 ms, which stands for the work done
            return bool(board.console)

    def sleep_ms(ms: int) -> None:
        board.check()
        board.sleep(ms)

    def urandom(count: int) -> bytes:
        """Repeatable."""
        return bytes((board.ms + board.start + i) * 2654435761 >> 11 & 255 for i in range(count))

    def print_exception(error: BaseException, file: "Any" = None) -> None:
        if file:
            file.write(traceback(error))
        else:
            board.emit("print", "", repr(error))

    time = Module(
        time=lambda: board.rtc() - epoch,
        gmtime=lambda t: from_unix(t + epoch),
        ticks_ms=board.ticks_ms,
        ticks_us=board.ticks_us,
        sleep_us=lambda us: None,
        ticks_add=lambda ticks, more: (ticks + more) & 0x3FFFFFFF,
        ticks_diff=lambda new, old: (new - old + 0x20000000 & 0x3FFFFFFF) - 0x20000000,
        sleep_ms=sleep_ms,
    )
    return {
        "time": time,
        "io": Module(StringIO=_Text),
        "os": Module(rename=flash.rename, urandom=urandom),
        "select": Module(poll=Poll, POLLIN=1, POLLOUT=4),
        "sys": Module(
            platform=board.platform,
            implementation=Module(_machine="Simulated board with " + board.chip),
            stdin=Module(buffer=Module(read=read_console)),
            modules=sys.modules,
            print_exception=print_exception,
        ),
    }
