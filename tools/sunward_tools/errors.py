"""The one kind of failure that the command line shows without a traceback."""

import difflib
from collections.abc import Iterable


class UserError(Exception):
    """Something that the user can put right; the message says how."""


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def suggestion(word: str, options: Iterable[str], cutoff: float = 0.6) -> str:
    """A "did you mean" to add to a message, or nothing."""
    by_case = {option.lower(): option for option in options}
    close = difflib.get_close_matches(word.lower(), by_case, n=1, cutoff=cutoff)
    return f" (did you mean {by_case[close[0]]}?)" if close else ""
