"""HTTP request parsing within fixed limits, and access control. This module uses no sockets."""

from .. import const

MOST_HEAD_BYTES = 4096
MOST_BODY_BYTES = 4096
HEADERS = (
    "Cache-Control: no-store\r\nX-Content-Type-Options: nosniff\r\nConnection: close\r\n"
    "Content-Security-Policy: default-src 'none'; connect-src 'self'; img-src data:; "
    "script-src 'unsafe-inline'; style-src 'unsafe-inline'; frame-ancestors 'none'\r\n"
)
_KEPT = const(b"host origin authorization content-length accept-encoding transfer-encoding")
_FIRST_DELAY_MS = const(250)
_LONGEST_DELAY_MS = const(4000)
_FORGET_MS = const(60000)
_MOST_ADDRESSES = const(16)


class Refusal(Exception):
    """A request that is refused. The argument is the HTTP status, such as "404 Not Found"."""


class Request:
    """An incremental parser of one HTTP request.

    Attributes:
        line: The method and path without any query, such as b"GET /".
        headers: The few headers that the server uses, by lower-case name.
        body: None until the headers have ended, and then as much of the body as has arrived.
        begun: True once any byte has arrived.
    """

    def __init__(self) -> None:
        self.line = b""
        self.headers: dict[bytes, bytes] = {}
        self.body: bytes | None = None
        self.begun = False
        # `_size` counts the bytes of the head while that is read, and then holds Content-Length.
        self._unread, self._size = b"", 0

    def feed(self, data: bytes) -> None:
        """Parses the next bytes. Raises Refusal once the request is malformed or too large."""
        self.begun = self.begun or bool(data)
        if self.body is not None:
            self.body = (self.body + data)[: self._size]
            return
        self._unread += data
        while self.body is None:
            line, ended, rest = self._unread.partition(b"\n")
            if self._size + len(line) >= MOST_HEAD_BYTES:
                raise Refusal("431 Request Header Fields Too Large")
            if not ended:
                return
            self._unread, self._size = rest, self._size + len(line) + 1
            self._take(line.rstrip(b"\r"))

    def _take(self, line: bytes) -> None:
        if not self.line:
            words = line.split(b" ")
            if len(words) != 3 or not words[2].startswith(b"HTTP/1."):
                raise Refusal("400 Bad Request")
            self.line = words[0] + b" " + words[1].split(b"?")[0]
        elif line:
            name, colon, value = line.lower().partition(b":")
            if not colon or name != name.strip() or name in self.headers:
                raise Refusal("400 Bad Request")
            if name in _KEPT.split():
                self.headers[name] = line[len(name) + 1 :].strip()
        else:
            length = self.headers.get(b"content-length", b"0")
            if b"transfer-encoding" in self.headers or not length.isdigit():
                raise Refusal("411 Length Required")
            if len(length) > 9 or int(length) > MOST_BODY_BYTES:
                raise Refusal("413 Content Too Large")
            self._size = int(length)
            self.body, self._unread = self._unread[: self._size], b""

    def whole(self) -> bool:
        """Returns whether the whole request, with its body, has arrived."""
        return self.body is not None and len(self.body) == self._size


def admit(line: bytes, headers: dict, names: list[str]) -> None:
    """Raises Refusal unless the request is for a known route, and from the board's own page.

    `names` are the board's addresses and host names. Checking Host against them stops DNS
    rebinding, and checking Origin stops other sites' scripts. The API also needs an Authorization
    header, whose value `Password` checks.
    """
    host = headers.get(b"host", b"").lower()
    ours = host.split(b":")[0] in [name.encode() for name in names + ["localhost"]]
    if not ours or headers.get(b"origin", b"http://" + host).lower() != b"http://" + host:
        raise Refusal("403 Forbidden")
    if line not in (b"GET /", b"POST /api"):
        raise Refusal(
            "405 Method Not Allowed" if line.split(b" ")[-1] in (b"/", b"/api") else "404 Not Found"
        )
    if line == b"POST /api" and b"authorization" not in headers:
        raise Refusal("401 Unauthorized")


class Password:
    """A password check that slows guessing.

    Each wrong password moves `free_ms` further ahead, by up to 4 s. The caller must check no other
    until that clock time.
    """

    def __init__(self, password: str) -> None:
        self._right = password.encode()
        self.free_ms = self._delay_ms = 0

    def accepts(self, authorization: bytes, ms: int) -> bool:
        """Returns whether an Authorization header holds the password. `ms` is the clock time."""
        scheme, _, given = authorization.partition(b" ")
        differs = len(given) ^ len(self._right) or scheme.lower() != b"bearer"
        # Compare without stopping early, so the time taken does not reveal where a guess is wrong.
        for a, b in zip(given, self._right):
            differs |= a ^ b
        if differs:
            recent = ms - self.free_ms < _FORGET_MS
            self._delay_ms = min(
                _LONGEST_DELAY_MS, max(_FIRST_DELAY_MS, 2 * self._delay_ms * recent)
            )
            self.free_ms = ms + self._delay_ms
        return not differs


class PasswordByAddress:
    """A `Password` for each client's address, so that a guesser slows down nobody else."""

    def __init__(self, password: str) -> None:
        self._password = password
        self._by_address: dict[str, Password] = {}

    def of(self, address: str) -> Password:
        """The check for `address`. Room is made by forgetting whoever was wrong longest ago."""
        known = self._by_address
        if address not in known:
            if len(known) >= _MOST_ADDRESSES:
                del known[min(known, key=lambda each: known[each].free_ms)]
            known[address] = Password(self._password)
        return known[address]
