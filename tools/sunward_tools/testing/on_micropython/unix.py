"""Wall time and real sockets, for running the simulator on MicroPython's Unix port."""

import select
import socket
import time

import tls

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class UnixHost:
    """The simulator's link to real time and real sockets."""

    def __init__(self) -> None:
        self._began_s = time.time()

    def pace(self, ms: int) -> int:
        """Sleeps until `ms` after the start. Returns the milliseconds that have really passed."""
        time.sleep(max(0, self._began_s + ms / 1000 - time.time()))
        return max(ms, int((time.time() - self._began_s) * 1000))

    def resolve(self, name: str) -> str:
        """Returns the dotted IPv4 address of a host name."""
        return "%d.%d.%d.%d" % tuple(self.address(name, 0)[4:8])

    def address(self, host: str, port: int) -> "Any":
        """Returns the IPv4 socket address of a host and port."""
        return socket.getaddrinfo(host, port, socket.AF_INET)[0][-1]

    def open(self, datagram: bool) -> "Any":
        """Returns a non-blocking socket: UDP if `datagram`, and otherwise TCP."""
        opened = socket.socket(
            socket.AF_INET, socket.SOCK_DGRAM if datagram else socket.SOCK_STREAM
        )
        opened.setblocking(False)
        return opened

    def listen(self, port: int) -> "Any":
        """Returns a non-blocking socket that listens on `port` of 127.0.0.1."""
        server = self.open(False)
        server.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        server.bind(self.address("127.0.0.1", port))
        server.listen(16)
        return server

    def accept(self, server: "Any") -> "Any":
        """Returns the socket of a waiting client. Raises OSError if there is none."""
        return self.accept_from(server)[0]

    def accept_from(self, server: "Any") -> "tuple[Any, str]":
        """`accept`, with the client's IP address."""
        opened, address = server.accept()
        return opened, "%d.%d.%d.%d" % tuple(address[4:8])

    def events(self, opened: "Any") -> int:
        """Returns a socket's poll flags: POLLOUT once it is writable, and any error flags."""
        poll = select.poll()
        poll.register(opened, select.POLLOUT)
        return sum(events for _, events in poll.poll(0))

    def secure(self, opened: "Any", certificate: bytes, host: str, verify: bool) -> "Any":
        """Wraps a socket in TLS, checking `host` against the CA `certificate` if `verify`."""
        context = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
        context.verify_mode = tls.CERT_REQUIRED if verify else tls.CERT_NONE
        context.load_verify_locations(certificate)
        return context.wrap_socket(opened, server_hostname=host, do_handshake_on_connect=False)
