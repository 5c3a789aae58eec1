"""Questions that a command asks at the terminal before it does something that could do harm."""

from ..errors import UserError


def ask(question: str, unanswered: str) -> str:
    """The answer, in lower case. At the end of input, raises UserError with `unanswered`."""
    try:
        return input(question).strip().lower()
    except EOFError:
        raise UserError(unanswered) from None


def offer(question: str) -> bool:
    """Like `confirm`, for something optional: the end of input is a no."""
    try:
        return confirm(question, "")
    except UserError:
        print()
        return False


def confirm(question: str, unanswered: str) -> bool:
    """Whether the answer is a plain yes. Anything else, Enter included, is a no."""
    return ask(f"{question} [y/N] ", unanswered) in ("y", "yes")
