"""Ties an output to inputs: the locks that outrank a person, and the wait for a first reading."""

from .. import const
from ..task import IDLE_MS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any


class Lock:
    """While `input` is true or broken, the output takes `value`. None is its schedule."""

    def __init__(self, input: "Any", word: str, value: int | None) -> None:
        self.input, self.word, self.value = input, word, value


class Locks:
    """The first of `locks` wins. `conditions` are the inputs that the output's plan asks about."""

    def __init__(self, locks: list[Lock], conditions: list) -> None:
        self._locks, self._conditions = locks, conditions
        self.waiting = False

    def holds(self, name: str, wanted: bool) -> bool:
        return any(each.name == name and each.holds(wanted) for each in self._conditions)

    def acting(self) -> Lock | None:
        for lock in self._locks:
            if lock.input.locking():
                return lock
        return None

    def apply(self, output: "Any") -> int | None:
        """Sets the value and returns how long it stands, or returns None to leave it to others."""
        lock = output.lock = self.acting()
        # Only a lock that would win is worth waiting for.
        ahead = self._locks[: self._locks.index(lock)] if lock else self._locks
        self.waiting = not all(each.input.measured for each in ahead)
        if lock and lock.value is not None:
            output.value, self.waiting = lock.value, False
            return IDLE_MS
        if lock or not output.override:
            self.waiting = self.waiting or not all(each.measured for each in self._conditions)
        if self.waiting:
            output.value = None
            return IDLE_MS
        return None

    def admit(self, output: "Any", value: int | None) -> None:
        """Raises ValueError for a command that a lock refuses. A hold for service outranks it."""
        lock, service = self.acting(), output.service
        releases = value is None and output.override and output.override.value == service
        if lock and not (service and (value == service or releases)):
            output.context.refusal = "%s is %s" % (output.name, self.why())
            raise ValueError(output.context.refusal)

    def why(self) -> str | None:
        lock = self.acting()
        if not lock:
            return "waiting for its inputs" if self.waiting else None
        return "locked (%s) by %s%s" % (
            lock.word,
            lock.input.name,
            ", which is broken" * bool(lock.input.fault),
        )
