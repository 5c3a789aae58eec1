"""Requests over USB.

A request is a line: `#`, then JSON. The `#` makes it a comment to a board that is at the REPL.
The answer is a line too: `#sunward `, then JSON.
"""

import json

from .. import const
from ..task import IDLE_MS, Task

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from ._work import Work

_MOST_WAITING = const(4)


def serve_line(tasks: list[Task], line: bytes, answer: "Callable[[dict], Work]") -> None:
    """Starts on the request in `line`. If that takes more than a step, a task that is added to
    the loop's `tasks` does the rest."""
    try:
        request = dict(json.loads(line[1:]))
    except Exception:
        print("#sunward", json.dumps({"error": "that is not JSON", "id": None}))
        return
    worker = tasks[-1]
    if not isinstance(worker, _Worker):
        worker = _Worker()
        tasks.append(worker)
    worker.take(request.get("id"), answer(request))


def _advance(work: "Work") -> bool:
    """Takes one step. Returns False once the work is done and its answer is printed."""
    try:
        next(work)
        return True
    except StopIteration as done:
        result = done.value
    try:
        print("#sunward", json.dumps(result))
    except MemoryError:
        print("#sunward", json.dumps({"error": "the answer is too large", "id": result["id"]}))
    return False


class _Worker(Task):
    """Finishes the unanswered requests in turn, a step in each pass of the loop."""

    name = "usb"

    def __init__(self) -> None:
        self._waiting: list[tuple[object, Work]] = []

    def take(self, request_id: object, work: "Work") -> None:
        # The PC asks again if an answer is slow, and the request must not be carried out twice.
        if request_id is not None and any(request_id == each for each, _ in self._waiting):
            return
        if _advance(work) and len(self._waiting) < _MOST_WAITING:
            self._waiting.append((request_id, work))
            self.due_ms = 0

    def step(self) -> int:
        if self._waiting and not _advance(self._waiting[0][1]):
            self._waiting.pop(0)
        return 0 if self._waiting else IDLE_MS
