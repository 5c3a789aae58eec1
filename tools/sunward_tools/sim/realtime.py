"""Wall time and real sockets for `simulate --realtime`, behaving as MicroPython's do."""

import errno
import select
import socket
import ssl
import time
from typing import Any

_NOT_YET = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class _Stream:
    def __init__(self, raw: socket.socket) -> None:
        self.raw = raw

    def __getattr__(self, name: str) -> Any:
        return getattr(self.raw, name)

    def connect(self, address: tuple[str, int]) -> None:
        try:
            self.raw.connect(address)
        except BlockingIOError:  # its number differs from one system to the next
            raise OSError(errno.EINPROGRESS) from None

    def write(self, data: bytes) -> int | None:
        try:
            return self.raw.send(data)
        except _NOT_YET:
            return None

    def read(self, count: int) -> bytes | None:
        try:
            return self.raw.recv(count)
        except _NOT_YET:
            return None


class Host:
    def __init__(self) -> None:
        self._began_s = time.monotonic()

    def pace(self, ms: int) -> int:
        """Waits until `ms` from the start, and returns the time that it then is."""
        time.sleep(max(0, self._began_s + ms / 1000 - time.monotonic()))
        return max(ms, int((time.monotonic() - self._began_s) * 1000))

    def resolve(self, name: str) -> str | None:
        try:
            return socket.gethostbyname(name)
        except OSError:
            return None

    def address(self, ip: str, port: int) -> tuple[str, int]:
        return ip, port

    def open(self, datagram: bool) -> _Stream:
        raw = socket.socket(type=socket.SOCK_DGRAM if datagram else socket.SOCK_STREAM)
        raw.setblocking(False)
        return _Stream(raw)

    def listen(self, port: int) -> socket.socket:
        server = socket.create_server(("127.0.0.1", port))
        server.setblocking(False)
        return server

    def accept(self, server: socket.socket) -> _Stream:
        return _Stream(server.accept()[0])

    def events(self, stream: _Stream) -> int:
        """As poll() gives them: 4 for writable, 8 for an error."""
        if not any(select.select([], [stream.raw], [stream.raw], 0)):
            return 0
        return 8 if stream.raw.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR) else 4

    def secure(self, stream: _Stream, certificate: bytes, host: str, verify: bool) -> _Stream:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname = verify
        context.verify_mode = ssl.CERT_REQUIRED if verify else ssl.CERT_NONE
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # a board trusts what it is given
        context.load_verify_locations(cadata=certificate)
        return _Stream(
            context.wrap_socket(stream.raw, server_hostname=host, do_handshake_on_connect=False)
        )
