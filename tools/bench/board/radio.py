"""Stands in for `network` and `socket` on a Pico, which has neither.

It plays an MQTT broker that accepts everything. No browser calls.
"""

import io

STA_IF, AP_IF, AF_INET, SOCK_DGRAM, SOL_SOCKET, SO_REUSEADDR = 0, 1, 2, 2, 1, 4


def getaddrinfo(ip: str, port: int) -> list:
    return [[ip]]


class WLAN(io.IOBase):
    """One class that serves as the Wi-Fi interface and as every socket."""

    PM_NONE = 0

    def __init__(self, *_: object) -> None:
        self._unread = b"\x20\2\0\0"  # A client first reads the broker's CONNACK.

    def _nothing(self, *_: object, **__: object) -> None:
        pass

    active = connect = disconnect = setblocking = sendto = close = _nothing
    config = setsockopt = bind = listen = _nothing

    def ifconfig(self) -> list[str]:
        return ["127.0.0.1"] * 4

    def accept(self) -> tuple:
        raise OSError(11)

    def isconnected(self) -> bool:
        return True

    def ioctl(self, request: int, events: int) -> int:
        return events if request == 3 else -1  # Request 3 is a poll, and it is always ready.

    def recv(self, count: int) -> bytes:
        raise OSError(11)

    def write(self, data: bytes) -> int:
        if data[0] in (0xC0, 0x30):  # A ping is answered, and a plain PUBLISH is echoed.
            self._unread += b"\xd0\0" if data[0] == 0xC0 else data
        return len(data)

    def read(self, count: int) -> bytes | None:
        data, self._unread = self._unread, b""
        return data or None


socket = hostname = WLAN
