"""Serves the page on the PC, and passes its requests to a board on USB."""

import json
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import quote

from sunward.api import parse
from sunward.net.http import HEADERS, MOST_BODY_BYTES, PasswordByAddress, Refusal, admit

from ..errors import UserError
from ..paths import PAGE


def page_address(port: int, password: str) -> str:
    """The page's URL. The password is in its fragment, which a browser does not send."""
    return f"http://127.0.0.1:{port}/" + f"#{quote(password, safe='')}" * bool(password)


class Dashboard(ThreadingHTTPServer):
    """An HTTP server on loopback, with the same access checks as the board's own.

    `relay` sends a request to the board, and returns the answer.
    """

    def __init__(self, port: int, password: str, relay: Callable[[dict], dict]) -> None:
        super().__init__(("127.0.0.1", port), _Handler)
        self._passwords, self._relay = PasswordByAddress(password), relay
        self._checking, self._one_at_a_time = threading.Lock(), threading.Lock()

    def answer(self, authorization: bytes, body: bytes, address: str = "127.0.0.1") -> dict:
        """The board's answer to the request in `body`, from a client at `address`."""
        with self._checking:
            password, ms = self._passwords.of(address), int(1000 * time.monotonic())
            if ms < password.free_ms:
                raise Refusal("503 Service Unavailable")
            accepted = password.accepts(authorization, ms)
        if not accepted:
            time.sleep(max(0, password.free_ms / 1000 - time.monotonic()))
            raise Refusal("401 Unauthorized")
        try:
            request = parse(body)
        except ValueError:
            raise Refusal("400 Bad Request") from None
        with self._one_at_a_time:
            try:
                return self._relay(request)
            except UserError:
                raise Refusal("502 Bad Gateway") from None


class _Handler(BaseHTTPRequestHandler):
    server: Dashboard
    timeout = 5

    def _serve(self) -> tuple[str, bytes]:
        line = f"{self.command} {self.path.partition('?')[0]}".encode("latin-1")
        headers = {
            name.lower().encode("latin-1"): value.strip().encode("latin-1")
            for name, value in self.headers.items()
        }
        admit(line, headers, ["127.0.0.1"])
        if line == b"GET /":
            return "text/html; charset=utf-8", PAGE.read_bytes()
        length = headers.get(b"content-length", b"")
        if not length.isdigit() or len(length) > 9 or int(length) > MOST_BODY_BYTES:
            raise Refusal("413 Content Too Large" if length.isdigit() else "411 Length Required")
        body = self.rfile.read(int(length))
        answer = self.server.answer(headers[b"authorization"], body, self.client_address[0])
        return "application/json", json.dumps(answer).encode()

    def do_GET(self) -> None:
        status = "200 OK"
        try:
            kind, body = self._serve()
        except Refusal as refusal:
            status, kind, body = (
                refusal.args[0],
                "application/json",
                json.dumps({"error": refusal.args[0]}).encode(),
            )
        head = (
            f"HTTP/1.1 {status}\r\n{HEADERS}Content-Type: "
            f"{kind}\r\nContent-Length: {len(body)}\r\n\r\n"
        )
        with suppress(OSError):  # The browser may have closed the connection.
            self.wfile.write(head.encode() + body)

    do_POST = do_OPTIONS = do_GET

    def log_message(self, *_: Any) -> None:
        pass
