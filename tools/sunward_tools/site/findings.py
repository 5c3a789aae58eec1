"""Problems and warnings, gathered so that all can be shown at once."""

import re

from sunward.schedule import grammar

from ..errors import suggestion

_WINDOW_WORDS = [*grammar.EVENTS, *grammar.TWILIGHTS, *grammar.WEEKDAYS, *grammar.UNITS_S]
_WINDOW_WORDS += ["rising", "setting", "to", "not", "before", "after"]


class Findings:
    def __init__(self) -> None:
        self.problems: list[str] = []
        self.warnings: list[str] = []
        self.board_known = True

    def problem(self, key: str, text: str) -> None:
        self.problems.append(f"{key}: {text}")

    def warn(self, key: str, text: str) -> None:
        self.warnings.append(f"{key}: {text}")

    def has(self, key: str) -> bool:
        return any(problem.startswith(f"{key}: ") for problem in self.problems)

    def add_validated(self, problems: list[str]) -> None:
        """Adds the firmware's own findings, but for keys that already have a fuller message."""
        for problem in [text for text in problems if not self.has(text.split(": ")[0])]:
            # Without a known board or mount, what follows from the stand-in would mislead.
            axis = re.match(r"tracker\.\w+: (is missing|belongs to)", problem)
            if axis and self.has("tracker.mount"):
                continue
            if self.board_known or "cannot be used on" not in problem:
                word = re.search(r"found '([a-z]+)', in", problem)
                if word and word[1] not in _WINDOW_WORDS:
                    problem += suggestion(word[1], _WINDOW_WORDS)
                self.problems.append(problem)
