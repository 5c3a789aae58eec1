"""Wall time and real sockets for `simulate --realtime`, behaving as MicroPython's do."""

import errno
import select
import socket
import ssl
import time
from typing import Any

_NOT_YET = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class _Stream:
    """A CPython socket with MicroPython's `read` and `write`, which give None if not ready."""

    def __init__(self, raw: socket.socket) -> None:
        self.raw = raw

    def __getattr__(self, name: str) -> Any:
        return getattr(self.raw, name)

    def connect(self, address: tuple[str, int]) -> None:
        try:
            self.raw.connect(address)
        except BlockingIOError:  # its errno varies by system, and the firmware expects this one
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
    """The PC's clock and network, for a simulation that runs at wall speed."""

    def __init__(self) -> None:
        self._began_s = time.monotonic()

    def pace(self, ms: int) -> int:
        """Waits until `ms` after the start, and returns the real time since then, in ms."""
        time.sleep(max(0, self._began_s + ms / 1000 - time.monotonic()))
        return max(ms, int((time.monotonic() - self._began_s) * 1000))

    def resolve(self, name: str) -> str | None:
        """The IPv4 address of a host, or None if it has none."""
        try:
            return socket.gethostbyname(name)
        except OSError:
            return None

    def address(self, ip: str, port: int) -> tuple[str, int]:
        """An address in the form that this interpreter's sockets take."""
        return ip, port

    def open(self, datagram: bool) -> _Stream:
        """A new non-blocking socket: UDP if `datagram`, and otherwise TCP."""
        raw = socket.socket(type=socket.SOCK_DGRAM if datagram else socket.SOCK_STREAM)
        raw.setblocking(False)
        return _Stream(raw)

    def listen(self, port: int) -> socket.socket:
        """A non-blocking server socket, on loopback only."""
        server = socket.create_server(("127.0.0.1", port))
        server.setblocking(False)
        return server

    def accept(self, server: socket.socket) -> _Stream:
        """The next connection to `server`. Raises OSError if none is waiting."""
        return self.accept_from(server)[0]

    def accept_from(self, server: socket.socket) -> tuple[_Stream, str]:
        """`accept`, with the client's IP address."""
        raw, (ip, _) = server.accept()
        return _Stream(raw), ip

    def events(self, stream: _Stream) -> int:
        """The socket's poll flags: 4 if it is writable, 8 after an error, and otherwise 0."""
        if not any(select.select([], [stream.raw], [stream.raw], 0)):
            return 0
        return 8 if stream.raw.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR) else 4

    def secure(self, stream: _Stream, certificate: bytes, host: str, verify: bool) -> _Stream:
        """Wraps a socket in TLS, trusting `certificate`. The first write starts the handshake."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname = verify
        context.verify_mode = ssl.CERT_REQUIRED if verify else ssl.CERT_NONE
        # A board trusts the certificate that it is given, even if that is not a root.
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
        context.load_verify_locations(cadata=certificate)
        return _Stream(
            context.wrap_socket(stream.raw, server_hostname=host, do_handshake_on_connect=False)
        )
