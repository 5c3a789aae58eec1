"""What the world needs from the interpreter that runs it.

MicroPython has no `typing`, so the modules here import this only for the type checker.
"""

from collections.abc import Callable
from typing import Any, Protocol

# It is given each event: the milliseconds since the start, a kind, a subject and a value.
Emit = Callable[[int, str, Any, Any], None]


class Loader(Protocol):
    """Starts the firmware: sim/loader.py on CPython, and native.py on MicroPython."""

    def boot(self, provided: dict[str, Any], replaced: dict[str, Any]) -> None: ...


class Host(Protocol):
    """Wall time and real sockets: sim/realtime.py on CPython, and unix.py on MicroPython.

    Sockets and addresses are `Any` because each interpreter has its own.
    """

    def pace(self, ms: int) -> int: ...

    def resolve(self, name: str) -> str | None: ...

    def address(self, ip: str, port: int) -> Any: ...

    def open(self, datagram: bool) -> Any: ...

    def listen(self, port: int) -> Any: ...

    def accept(self, server: Any) -> Any: ...

    def accept_from(self, server: Any) -> tuple[Any, str]: ...

    def events(self, stream: Any) -> int: ...

    def secure(self, stream: Any, certificate: bytes, host: str, verify: bool) -> Any: ...
