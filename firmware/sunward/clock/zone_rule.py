"""The parser of POSIX TZ rules. A board needs this module only while a Zone is being made."""


def _seconds(text: str, most_hours: int) -> int:
    """Converts [+|-]hh[:mm[:ss]] to seconds."""
    parts = (text[1:] if text[0] in "+-" else text).split(":")
    total = 0
    for i, part in enumerate(parts):
        if not part.isdigit() or int(part) > (59 if i else most_hours):
            raise ValueError
        total += int(part) * (3600, 60, 1)[i]
    return -total if text[0] == "-" else total


def _name_and_offset(text: str) -> tuple[str, str]:
    """Skips a zone's abbreviation; returns the offset after it, and the rest."""
    start = text.index(">") + 1 if text[0] == "<" else 0
    while text[0] != "<" and text[start : start + 1].isalpha():
        start += 1
    if start < 3:
        raise ValueError
    end = start
    while end < len(text) and text[end] in "+-:0123456789":
        end += 1
    return text[start:end], text[end:]


def _change(text: str) -> tuple[int, int, int, int]:
    """Parses Mm.w.d, Jn or n, with an optional /time, as `parse_rule` describes."""
    day, slash, time = text.partition("/")
    seconds = _seconds(time, 167) if slash else 7200
    if day[0] == "M":
        month, week, number = (int(part) for part in day[1:].split("."))
        if 1 <= month <= 12 and 1 <= week <= 5 and 0 <= number <= 6:
            return month, week, number, seconds
    else:
        julian = int(day[0] == "J")
        if julian <= int(day[julian:]) <= 365:
            return 0, julian, int(day[julian:]) - julian, seconds
    raise ValueError


def parse_rule(rule: str) -> tuple[int, int, list[tuple[int, int, int, int]]]:
    """Parses a rule such as "CET-1CEST,M3.5.0,M10.5.0/3". Raises ValueError if it is malformed.

    Returns the standard and summer offsets in seconds east of UTC, and a list of the changes to and
    from summer time, which is empty if there are none. A change is (month, week, day, seconds after
    local midnight). Week 5 is the last, and day 0 is Sunday. If the month is 0, the day is a day of
    the year counted from 0, and a week of 1 means that 29 February is not counted.
    """
    try:
        parts = rule.split(",")
        offset, rest = _name_and_offset(parts[0])
        standard = summer = -_seconds(offset, 24)
        if len(parts) == (3 if rest else 1):
            if rest:
                offset, rest = _name_and_offset(rest)
                summer = -_seconds(offset, 24) if offset else standard + 3600
            if not rest:
                return standard, summer, [_change(part) for part in parts[1:]]
    except (ValueError, IndexError, AttributeError):
        pass
    raise ValueError("not a POSIX time zone rule: %r" % (rule,))
