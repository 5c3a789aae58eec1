"""Gregorian dates and Unix seconds, in integers and free of any port's epoch."""


def day_number(year: int, month: int, day: int) -> int:
    """Days from 1970-01-01. Month 13 is next January."""
    if month < 3:  # a year that starts in March has its leap day last
        year -= 1
        month += 12
    leap_days = year // 4 - year // 100 + year // 400
    return 365 * year + leap_days + (153 * month - 457) // 5 + day - 719469


def date(days: int) -> tuple[int, int, int]:
    """Year, month and day of a `day_number`."""
    year = 1971 + days * 4 // 1461
    while day_number(year, 1, 1) > days:
        year -= 1
    month = min(12, (days - day_number(year, 1, 1)) // 28 + 1)
    while day_number(year, month, 1) > days:
        month -= 1
    return year, month, days - day_number(year, month, 0)


def weekday(days: int) -> int:
    """Monday is 0."""
    return (days + 3) % 7


def to_unix(year: int, month: int, day: int, hour: int, minute: int, second: int) -> int:
    """Raises ValueError for a date or time that does not exist."""
    days = day_number(year, month, day)
    if date(days) != (year, month, day) or not (
        0 <= hour < 24 and 0 <= minute < 60 and 0 <= second < 60
    ):
        raise ValueError("impossible date or time")
    return days * 86400 + (hour * 3600 + minute * 60 + second)


def from_unix(t: int) -> tuple[int, int, int, int, int, int]:
    """Year, month, day, hour, minute and second."""
    days, seconds = divmod(t, 86400)
    return date(days) + (seconds // 3600, seconds // 60 % 60, seconds % 60)
