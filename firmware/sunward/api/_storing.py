"""What the requests that store something share."""

from .. import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..device import Device
    from ..drivers.storage import Store

_PATIENCE_MS = const(3000)


def flag(request: dict, key: str) -> bool:
    """A request's true or false, which may be absent. Raises ValueError for anything else, since
    a text such as "no" would count as true."""
    if request.get(key) not in (None, False, True):
        raise ValueError("%s is true or false" % key)
    return bool(request.get(key))


def at_rest(app: "Device") -> "Iterator[None]":
    """Yields until nothing moves, because a write stalls the processor. Raises ValueError if that
    takes more than a few seconds."""
    clock = app.context.clock
    until_ms = clock.ms + _PATIENCE_MS
    yield
    while app.moving():
        if clock.ms > until_ms:
            raise ValueError("something is moving: try again when it has stopped")
        yield


def write(store: "Store") -> None:
    """Writes any changes in `store`, or raises ValueError."""
    if store.dirty:
        store.flush()
        if store.fault:
            raise ValueError(store.fault)
