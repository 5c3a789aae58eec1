"""Turns an answer into JSON a piece at a time.

A heap that has run for a while has plenty of small holes, but may have no free block that would
hold a whole `status`.
"""

import json

from .. import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator


def pieces(value: object, depth: int = 2) -> "Iterator[str]":
    """The JSON text of `value`. Dictionaries are taken apart `depth` levels down. A list within
    that depth gives a piece for each item."""
    separator = ""
    if depth and isinstance(value, dict):
        yield "{"
        for key in value:
            yield "%s%s: " % (separator, json.dumps(key))
            yield from pieces(value[key], depth - 1)
            separator = ", "
        yield "}"
    elif depth and isinstance(value, list):
        yield "["
        for item in value:
            yield separator + json.dumps(item)
            separator = ", "
        yield "]"
    else:
        yield json.dumps(value)
