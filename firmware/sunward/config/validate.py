"""Checks a configuration against the schema, and fills in its defaults."""

from .. import const
from ..clock.calendar import to_unix
from ..schedule.grammar import parse_window
from . import rules
from .schema import (
    _MISPLACED,
    CHOICE,
    COMMAND,
    DATES,
    FLAG,
    INPUT,
    MOST_WINDOWS,
    NUMBER,
    NUMBERS,
    OR_FOLLOW,
    OUTPUT,
    PAIRS,
    REQUIRED,
    SCHEMA,
    TABLE,
    TABLES,
    TEXT,
    WINDOWS,
)

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any


def validate(config: "Any", pins: list | None = None) -> list[str]:
    """Every problem, each as "key: what is wrong". Unusable values are taken out of `config`.

    `pins` receives the key, number and kind of each pin in use.
    """
    check = _Check([] if pins is None else pins)
    if check.table("", config, SCHEMA):
        for key, text in rules.broken(config, check.pins):
            if not check.reported(key):
                check.problems.append("%s: %s" % (key, text))
    return check.problems


def _number(value: object, low: float, high: float, kinds: tuple = (int, float)) -> bool:
    return type(value) in kinds and low <= value <= high  # type: ignore[operator]


def _is_date(text: "Any") -> bool:
    try:
        year, month, day = (int(part) for part in text.split("-"))
        to_unix(year, month, day, 0, 0, 0)
        return 1900 <= year <= 2200
    except (AttributeError, ValueError):
        return False


class _Check:
    def __init__(self, pins: list) -> None:
        self.problems: list[str] = []
        self.pins = pins

    def fail(self, key: str, text: str) -> bool:
        self.problems.append("%s: %s" % (key or "the file", text))
        return False

    def reported(self, key: str) -> bool:
        """Whether `key` has a problem already, so that its absence is not a second one."""
        keys = [key]
        if key.endswith("].value"):
            # A lock that was written with a limit needs no value, even if the limit was unusable.
            keys += [key[: -len("value")] + limit for limit in ("at_least", "at_most", "forbid")]
        return any(problem.startswith(each + ": ") for problem in self.problems for each in keys)

    def table(self, path: str, table: "Any", keys: dict) -> bool:
        if not isinstance(table, dict):
            return self.fail(path, "must be a table of keys")
        path += "." if path else ""
        for name in table:
            if name not in keys:
                self.fail("%s%s" % (path, name), "unknown key")
        for name, key in keys.items():
            default = key.default
            if name not in table:
                if default is REQUIRED:
                    self.fail(path + name, "is missing")
                if default is REQUIRED or default is None:
                    continue
                table[name] = default.copy() if isinstance(default, (dict, list)) else default
            if not self.value(path + name, table[name], key.kind, key.limits):
                del table[name]
        return True

    def value(self, key: str, value: "Any", kind: int, limits: "Any") -> bool:
        if kind == TABLE:
            return self.table(key, value, limits)
        if kind == TABLES:
            keys, most = limits
            if not isinstance(value, list) or len(value) > most:
                return self.fail(key, "must be a list of at most %d [[%s]] tables" % (most, key))
            return all([self.table("%s[%d]" % (key, i + 1), v, keys) for i, v in enumerate(value)])
        if kind == WINDOWS:
            return self.windows(key, value)
        if kind == _MISPLACED:
            return self.fail(key, limits)
        if kind == FLAG:
            good, wanted = isinstance(value, bool), "true or false"
        elif kind == CHOICE:
            good, wanted = value in limits, "one of " + ", ".join(limits)
        elif kind == TEXT:
            # The value is not shown, because it may be a password.
            good = isinstance(value, str) and limits[0] <= len(value) <= limits[1]
            return good or self.fail(key, "must be text of %d to %d characters" % limits)
        elif kind in (OUTPUT, INPUT):
            good, wanted = _number(value, 0, 99, (int,)), "a GPIO number"
            if good:
                self.pins.append((key, value, kind))
        elif kind == NUMBERS:
            low, high, fewest, most = limits
            good = isinstance(value, list) and fewest <= len(value) <= most
            good = good and all(_number(item, low, high) for item in value)
            count = most if fewest == most else "%d to %d" % (fewest, most)
            wanted = "a list of %s numbers from %s to %s" % (count, low, high)
        elif kind == COMMAND:
            verb, _, number = str(value).rpartition(" ")
            if number.isdigit() and len(number) <= 3 and int(number) <= 100:
                number = "N"
            good = (
                isinstance(value, str)
                and "N" not in value
                and (verb + " " + number).strip() in limits
            )
            wanted = "one of " + ", ".join(limits).replace("N", "0 to 100")
        elif kind == DATES:
            good = isinstance(value, list) and len(value) <= limits and all(map(_is_date, value))
            wanted = "a region, or a list of at most %d dates such as 2027-12-25" % limits
        elif kind == OR_FOLLOW:
            good = value == "follow" or _number(value, limits[0], limits[1], (int,))
            wanted = '"follow", or a whole number from %s to %s' % limits
        elif kind == PAIRS:
            low, high, fewest, most = limits
            good = isinstance(value, list) and fewest <= len(value) <= most
            good = good and all(isinstance(pair, list) and len(pair) == 2 for pair in value)
            good = good and all(_number(item, low, high) for pair in value for item in pair)
            wanted = "a list of %d to %d pairs of numbers" % (fewest, most)
        elif kind == NUMBER:
            good, wanted = _number(value, *limits), "a number from %s to %s" % limits
        else:
            good = _number(value, limits[0], limits[1], (int,))
            wanted = "a whole number from %s to %s" % limits
        return good or self.fail(key, "must be %s, not %s" % (wanted, repr(value)[:60]))

    def windows(self, key: str, texts: "Any") -> bool:
        if not isinstance(texts, list) or len(texts) > MOST_WINDOWS:
            return self.fail(key, "must be a window or a list of at most %d" % MOST_WINDOWS)
        good = True
        for text in texts:
            try:
                if not isinstance(text, str) or len(text) > 200:
                    raise ValueError("a window is text of at most 200 characters")
                parse_window(text)
            except ValueError as error:
                good = self.fail(key, "%s, in %s" % (error, repr(text)[:80]))
        return good
