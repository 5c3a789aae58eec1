"""The error that the command line shows without a traceback, and helpers for its messages."""

import difflib
from collections.abc import Iterable


class UserError(Exception):
    """Something that the user can put right; the message says how."""


class Refused(UserError):
    """The board answered a request with an error, so asking again would not help."""


def counted(count: int, noun: str) -> str:
    """Returns a count with its noun, such as "1 file" or "2 files"."""
    return f"{count} {noun}{'s' * (count != 1)}"


def suggestion(word: str, options: Iterable[str], cutoff: float = 0.6) -> str:
    """Returns " (did you mean X?)" for the option most like `word`, or "" if none is close.

    `cutoff` is the least similarity that counts, from 0 to 1. Case is ignored.
    """
    by_case = {option.lower(): option for option in options}
    close = difflib.get_close_matches(word.lower(), by_case, n=1, cutoff=cutoff)
    return f" (did you mean {by_case[close[0]]}?)" if close else ""
