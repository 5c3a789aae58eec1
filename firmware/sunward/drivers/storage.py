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


class Store:
    """Changes gather in memory until `flush`. `urgent` asks for one before a motor starts."""

    def __init__(self, path: str) -> None:
        self._path = path
        self.values: dict = {}
        self.dirty = self.urgent = False
        self.fault: str | None = None
        try:
            with open(path) as file:
                stored = json.loads(file.read())
            if stored["version"] != VERSION:
                raise ValueError
            self.values.update(stored["values"])
        except OSError:
            pass  # nothing stored yet
        except (ValueError, KeyError, TypeError):
            self.fault = "%s is damaged or from a later release; kept as .old" % path
            try:
                os.rename(path, path + ".old")
            except OSError:
                pass

    def get(self, key: str) -> "Any":
        return self.values.get(key)

    def put(self, key: str, value: object, urgent: bool = False) -> None:
        """None removes the key."""
        if value != self.values.get(key):
            if value is None:
                del self.values[key]
            else:
                self.values[key] = value
            self.dirty = True
            self.urgent = self.urgent or urgent

    def flush(self) -> None:
        """A failure is noted in `fault`, and the next change tries again."""
        self.dirty = self.urgent = False
        try:
            with open(self._path + ".new", "w") as file:
                file.write(json.dumps({"version": VERSION, "values": self.values}))
            os.rename(self._path + ".new", self._path)
            self.fault = None
        except OSError as error:
            self.fault = "cannot write %s (%s)" % (self._path, error)
