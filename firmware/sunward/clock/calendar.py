"""Conversions between Gregorian dates and Unix seconds, independent of the port's epoch."""


def day_number(year: int, month: int, day: int) -> int:
    """Returns the days from 1970-01-01 to a date. Month 13 is January of the next year."""
    if month < 3:  # Counting the year from March puts the leap day at its end.
        year -= 1
        month += 12
    leap_days = year // 4 - year // 100 + year // 400
    return 365 * year + leap_days + (153 * month - 457) // 5 + day - 719469


def date(days: int) -> tuple[int, int, int]:
    """Returns the year, month and day of a `day_number`."""
    # The year and the month are each guessed high, and then counted down.
    year = 1971 + days * 4 // 1461
    while day_number(year, 1, 1) > days:
        year -= 1
    month = min(12, (days - day_number(year, 1, 1)) // 28 + 1)
    while day_number(year, month, 1) > days:
        month -= 1
    return year, month, days - day_number(year, month, 0)


def weekday(days: int) -> int:
    """Returns the weekday of a `day_number`, from 0 for Monday to 6 for Sunday."""
    return (days + 3) % 7


def to_unix(year: int, month: int, day: int, hour: int, minute: int, second: int) -> int:
    """Returns the Unix seconds of a UTC date and time. Raises ValueError if it does not exist."""
    days = day_number(year, month, day)
    if date(days) != (year, month, day) or not (
        0 <= hour < 24 and 0 <= minute < 60 and 0 <= second < 60
    ):
        raise ValueError("impossible date or time")
    return days * 86400 + (hour * 3600 + minute * 60 + second)


def from_unix(t: int) -> tuple[int, int, int, int, int, int]:
    """Returns the UTC year, month, day, hour, minute and second of Unix time `t`."""
    days, seconds = divmod(t, 86400)
    return date(days) + (seconds // 3600, seconds // 60 % 60, seconds % 60)
