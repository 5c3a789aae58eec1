"""Local time from a POSIX TZ rule, such as CET-1CEST,M3.5.0,M10.5.0/3."""

from .calendar import date, day_number, weekday


def _local_change(change: tuple[int, int, int, int], year: int) -> int:
    """Returns when a change of the clocks falls in `year`, as local seconds since 1970."""
    month, week, number, seconds = change
    if month:
        day = day_number(year, month, 1)
        day += (number - 1 - weekday(day)) % 7 + 7 * (week - 1)
        if day >= day_number(year, month + 1, 1):
            day -= 7
    elif week and number >= 59:
        day = day_number(year, 3, number - 58)  # The Jn form never counts 29 February.
    else:
        day = day_number(year, 1, number + 1)
    return day * 86400 + seconds


class Zone:
    """A time zone, made from a POSIX TZ rule. Raises ValueError if the rule is malformed."""

    def __init__(self, rule: str) -> None:
        from .zone_rule import parse_rule

        self._standard, self._summer, self._changes = parse_rule(rule)
        self._since = self._until = 0  # `_offset` is cached for this range of Unix times.
        self._offset = self._standard

    def offset(self, t: int) -> int:
        """Returns the zone's offset at Unix time `t`, in seconds east of UTC."""
        if self._changes and not self._since <= t < self._until:
            year = date(t // 86400)[0]
            changes = []
            # A change can fall up to a week outside its own year, so nearby years are included. If
            # one summer ends just as the next starts, the start sorts last and summer continues.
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
        """Returns the first Unix time at which the wall clock shows `local` or later.

        `local` is wall-clock seconds since 1970. A time that is repeated in autumn gives its first
        occurrence, and one that is skipped in spring gives the moment of the jump.
        """
        ahead, behind = max(self._standard, self._summer), min(self._standard, self._summer)
        for offset in (ahead, behind):
            if self.offset(local - offset) == offset:
                return local - offset
        return self._since
