"""Local time from a POSIX TZ rule, such as CET-1CEST,M3.5.0,M10.5.0/3."""

from .calendar import date, day_number, weekday


def _seconds(text: str, most_hours: int) -> int:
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
    """Month, week, day, seconds. Month 0 has a day of the year; week 1 then skips 29 February."""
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


def _local_change(change: tuple[int, int, int, int], year: int) -> int:
    month, week, number, seconds = change
    if month:
        day = day_number(year, month, 1)
        day += (number - 1 - weekday(day)) % 7 + 7 * (week - 1)
        if day >= day_number(year, month + 1, 1):
            day -= 7
    elif week and number >= 59:
        day = day_number(year, 3, number - 58)
    else:
        day = day_number(year, 1, number + 1)
    return day * 86400 + seconds


class Zone:
    """Raises ValueError for a rule that cannot be read."""

    def __init__(self, rule: str) -> None:
        try:
            parts = rule.split(",")
            offset, rest = _name_and_offset(parts[0])
            self._standard = self._summer = -_seconds(offset, 24)
            if len(parts) != (3 if rest else 1):
                raise ValueError
            if rest:
                offset, rest = _name_and_offset(rest)
                self._summer = -_seconds(offset, 24) if offset else self._standard + 3600
            if rest:
                raise ValueError
            self._changes = [_change(part) for part in parts[1:]]
        except (ValueError, IndexError, AttributeError):
            raise ValueError("not a POSIX time zone rule: %r" % (rule,))
        self._since = self._until = 0
        self._offset = self._standard

    def offset(self, t: int) -> int:
        """Seconds east of UTC at Unix time `t`."""
        if self._changes and not self._since <= t < self._until:
            year = date(t // 86400)[0]
            changes = []
            # A change can fall up to a week outside its own year. Where the end of one summer
            # meets the start of the next, the start sorts last and summer goes on.
            for near in range(year - 2, year + 3):
                changes.append((_local_change(self._changes[0], near) - self._standard, 1))
                changes.append((_local_change(self._changes[1], near) - self._summer, 0))
            for when, summer in sorted(changes):
                if when > t:
                    self._until = when
                    break
                self._since, self._offset = when, self._summer if summer else self._standard
        return self._offset

    def to_utc(self, local: int) -> int:
        """The first instant at which the wall clock shows `local` seconds or more.

        So a time that is repeated happens once, and one that is skipped happens at the jump.
        """
        ahead, behind = max(self._standard, self._summer), min(self._standard, self._summer)
        for offset in (ahead, behind):
            if self.offset(local - offset) == offset:
                return local - offset
        return self._since
