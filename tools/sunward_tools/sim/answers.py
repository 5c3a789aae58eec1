"""Reads what a simulated board prints: its faults, and its answers to rehearsed requests."""

import json
from typing import Any, NamedTuple

from .rehearsal import Happening
from .simulation import Event


class Said(NamedTuple):
    """A `status`, or else `text` that the user should be warned of."""

    at_s: float
    text: str
    status: dict[str, Any] | None = None


class Listener:
    def __init__(self, happenings: list[Happening]) -> None:
        """Numbers the requests among `happenings`, so as to know their answers."""
        self._asked = {}
        for number, each in enumerate(happenings):
            if each.action[0] == "send":
                each.action[1]["id"] = number
                self._asked[number] = each

    def hear(self, event: Event) -> Said | None:
        if event.kind not in ("print", "repl"):
            return None
        at_s = event.ms / 1000
        if not event.value.startswith("#sunward "):
            return Said(at_s, f"the board says: {event.value}")
        answer = json.loads(event.value.removeprefix("#sunward "))
        asked = self._asked.pop(answer.pop("id"), None)
        if asked and "error" in answer:
            return Said(at_s, f"the board refused '{asked.text}': {answer['error']}")
        return Said(at_s, "", answer) if asked and answer else None

    def unanswered(self) -> list[Said]:
        return [
            Said(each.at_s, f"no answer to '{each.text}': the board was off or stopped")
            for each in self._asked.values()
        ]
