"""Parses a window's optional clauses: dates, workdays, a repeat and a condition.

A board needs this module only while it reads windows.
"""

from .. import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from .window import Window

MONTHS = "january february march april may june july august september october november december"
_LONGEST = (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_SHORTEST_PERIOD_S = const(10)


def _month(word: str) -> int:
    """Returns 1 to 12 for at least three letters of a month's name, and otherwise 0."""
    for number, name in enumerate(MONTHS.split()):
        if len(word) >= 3 and name.startswith(word):
            return number + 1
    return 0


def _day(word: str) -> int | None:
    return int(word) if 0 < len(word) <= 2 and not word.strip("0123456789") else None


def _code(month: int, day: int) -> int:
    """Encodes a date as 32 * month + day, for `Seasonal`. Raises ValueError if there is none."""
    if not 1 <= day <= _LONGEST[month - 1]:
        raise ValueError("there is no date '%d %s'" % (day, MONTHS.split()[month - 1]))
    return 32 * month + day


class Clauses:
    """The optional clauses of one window's `text`. Raises ValueError for a malformed one.

    `split` is the tokeniser, which returns a text's words in order. The attribute `rest` holds the
    words that remain for grammar.py once the clauses are removed.
    """

    def __init__(self, text: str, split: "Callable[[str], list[str]]") -> None:
        self._condition: tuple[str, bool] | None = None
        text = " ".join(text.split()) + " "
        at = text.lower().find(" if ")
        if at >= 0:
            text, name = text[:at], text[at + 4 : -1]
            wanted = not (name.lower() + " ").startswith("not ")
            self._condition = (name if wanted else name[4:], wanted)
            if not self._condition[0]:
                raise ValueError("expected an input's name, found the end")
        self._repeat: list[list[str]] = []
        for part in text.split("(")[1:]:
            inside = part.partition(")")[0]
            words = split(inside)
            if "every" in words and not self._repeat:
                at = words.index("every")
                self._repeat, text = (
                    [words[:at], words[at + 1 :]],
                    text.replace("(" + inside, "", 1),
                )
        self.rest = split(text)
        self._dates: list[tuple[int, int]] = []
        while self._take_dates():
            pass
        self._workdays: bool | None = None
        if self._dates and self._peek(0) == ":":
            self.rest.pop(0)
        if self._peek(0) in ("workdays", "workday", "restdays", "restday"):
            self._workdays = self.rest.pop(0)[0] == "w"
            if self._peek(0) == ":":
                self.rest.pop(0)

    def _peek(self, at: int) -> str:
        return self.rest[at] if at < len(self.rest) else ""

    def _date(self, at: int) -> tuple[int, int | None, int]:
        """Reads a date at word `at`. Returns its month or 0, its day or None, and where it ends."""
        month = _month(self._peek(at))
        at += bool(month)
        day = _day(self._peek(at))
        if day is None or self._peek(at + 1) in ("am", "pm", "a", "p", "h", "min"):
            return month, None, at
        at += 2 if self._peek(at + 1) in ("st", "nd", "rd", "th") else 1
        if month:
            return month, day, at
        month = _month(self._peek(at))
        return month, day, at + bool(month)

    def _take_dates(self) -> bool:
        """Moves a leading date or range of dates out of `rest`. Returns False if there is none."""
        month, day, at = last_month, last_day, end = self._date(0)
        if at and self._peek(at) in ("-", "to"):
            last_month, last_day, end = self._date(at + 1)
            if end == at + 1:
                if month:
                    raise ValueError("expected a date, found '%s'" % self._peek(end))
                return False
        if not (month or last_month):
            return False
        first = _code(month or last_month, 1 if day is None else day)
        last_month = last_month or month
        last = _code(last_month, _LONGEST[last_month - 1] if last_day is None else last_day)
        self._dates.append((first, last))
        self.rest = self.rest[end + (self._peek(end) in ("and", "&")) :]
        return True

    def found(self) -> bool:
        """Returns whether the text had any clause."""
        return bool(self._dates or self._repeat or self._condition) or self._workdays is not None

    def apply(self, window: "Window", seconds: "Callable[[list[str]], int]") -> "Window":
        """Returns `window` restricted by the clauses. `seconds` parses a duration's words.

        Raises ValueError for a repeat that is impossible or too fast.
        """
        from .seasonal import Seasonal

        repeat = None
        if self._repeat:
            on_s, period_s = repeat = seconds(self._repeat[0]), seconds(self._repeat[1])
            if not 0 < on_s < period_s or period_s < _SHORTEST_PERIOD_S:
                raise ValueError(
                    "an on-time must be shorter than its period, which is at least 10s"
                )
        return Seasonal(window, self._dates, self._workdays, repeat, self._condition)
