"""Small versioned JSON files that survive a power cut at any moment."""

import json
import os

from .. import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

VERSION = 1
STATE_FILE = "sunward-state.json"
CALIBRATION_FILE = "sunward-calibration.json"
_ENOSPC = const(28)  # MicroPython's `errno` has no name for it.


class Store:
    """The keys and values in the file at `path`. Changes gather in memory until `flush`.

    `dirty` says that there are changes to write, and `urgent` that the loop should write them at
    once, as before a motor starts. `fault` says why the file could not be read or written.
    `may_be_stale` says that the first write since the reset failed. Writes before the reset
    may then have failed too, so the file may have missed what happened last.
    """

    def __init__(self, path: str) -> None:
        self._path = path
        self.values: dict = {}
        self.dirty = self.urgent = False
        self.fault: str | None = None
        self.may_be_stale = self._written = False
        try:
            with open(path) as file:
                stored = json.loads(file.read())
            if stored["version"] != VERSION:
                raise ValueError
            self.values.update(stored["values"])
        except OSError:
            pass  # Nothing has been stored yet.
        except (ValueError, KeyError, TypeError):
            self.fault = "%s is damaged or from a later release; kept as .old" % path
            try:
                os.rename(path, path + ".old")
            except OSError:
                pass

    def get(self, key: str) -> "Any":
        """The value for `key`, or None."""
        return self.values.get(key)

    def put(self, key: str, value: object, urgent: bool = False) -> None:
        """Sets a value in memory. None removes the key."""
        if value != self.values.get(key):
            if value is None:
                del self.values[key]
            else:
                self.values[key] = value
            self.dirty = True
            self.urgent = self.urgent or urgent

    def flush(self) -> None:
        """Writes the file. After a failure it sets `fault` and stays `dirty`."""
        self.urgent = False
        try:
            with open(self._path + ".new", "w") as file:
                file.write(json.dumps({"version": VERSION, "values": self.values}))
            os.rename(self._path + ".new", self._path)
            self.dirty, self.fault, self._written = False, None, True
        except OSError as error:
            self.dirty = True
            self.may_be_stale = self.may_be_stale or not self._written
            reason = "the flash is full" if error.args[0] == _ENOSPC else error
            self.fault = "cannot write %s (%s)" % (self._path, reason)
