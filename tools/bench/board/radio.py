"""Stands in for `network` and `socket` on a Pico, which has neither: a broker that only agrees."""

import io

STA_IF, AF_INET, SOCK_DGRAM = 0, 2, 2
published = 0


def getaddrinfo(ip: str, port: int) -> list:
    return [[ip]]


class WLAN(io.IOBase):
    def __init__(self, *_: object) -> None:
        self._unread = b"\x20\2\0\0"

    def _nothing(self, *_: object) -> None:
        pass

    active = connect = disconnect = setblocking = sendto = close = _nothing

    def isconnected(self) -> bool:
        return True

    def ioctl(self, request: int, events: int) -> int:
        return events if request == 3 else -1  # polled, it is ready

    def recv(self, count: int) -> bytes:
        raise OSError(11)

    def write(self, data: bytes) -> int:
        global published
        published += data[0] == 0x31
        if data[0] == 0xC0:
            self._unread = b"\xd0\0"
        return len(data)

    def read(self, count: int) -> bytes | None:
        data, self._unread = self._unread, b""
        return data or None


socket = WLAN
