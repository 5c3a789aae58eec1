"""Takes an http or https URL apart. A URL may be a secret, so no message quotes it."""


def is_host(text: str) -> bool:
    """Whether `text` has the form of a host name or an IPv4 address."""
    for label in text.split("."):
        plain = label.replace("-", "").replace("_", "").lower()
        if not 0 < len(label) < 64 or not all("0" <= c <= "9" or "a" <= c <= "z" for c in plain):
            return False
    return True


def _unquoted(text: str) -> bytes:
    """Decodes each %XX."""
    first, *rest = text.split("%")
    try:
        pieces = [bytes((int(each[0] + each[1], 16),)) + each[2:].encode() for each in rest]
    except (IndexError, ValueError):
        raise ValueError("has a % in its login that two hex digits do not follow: write it as %25")
    return first.encode() + b"".join(pieces)


def split_url(url: str) -> dict:
    """The "tls", "host", "port" and "path" of a URL. Its "login" is the bytes of "user:password",
    which are empty if it has neither. Raises ValueError."""
    scheme, _, rest = url.split("#")[0].partition("://")
    if scheme.lower() not in ("http", "https"):
        raise ValueError("must start with http:// or https://")
    if any(not " " < char <= "~" for char in url):
        raise ValueError("must be plain ASCII with no spaces: write others as %20 and the like")
    authority = rest.split("/")[0].split("?")[0]
    path = rest[len(authority) :]
    login, _, place = authority.rpartition("@")
    host, colon, port = place.lower().partition(":")
    if not is_host(host):
        raise ValueError("must have a host name or an IPv4 address after the //")
    if colon and not (port.isdigit() and 0 < int(port) < 65536):
        raise ValueError("has a port that is not a number from 1 to 65535")
    tls = scheme.lower() == "https"
    return {
        "tls": tls,
        "host": host,
        "port": int(port) if colon else 443 if tls else 80,
        "path": path if path.startswith("/") else "/" + path,
        "login": _unquoted(login if ":" in login or not login else login + ":"),
    }
