"""The simulated hardware's calendar, for 1901 to 2099.

It shares no code with the firmware's calendar, so that a mistake there cannot cancel out.
"""

# Years are counted from 1 March, so that the leap day comes last.
_MONTH_STARTS = (0, 31, 61, 92, 122, 153, 184, 214, 245, 275, 306, 337)
_MARCH_1968 = -671  # 1 March 1968, in days from 1 January 1970


def to_unix(year: int, month: int, day: int, hour: int, minute: int, second: int) -> int:
    """The Unix time of a date and time in UTC."""
    years = year - 1968 - (month < 3)
    days = _MARCH_1968 + years * 1461 // 4 + _MONTH_STARTS[(month - 3) % 12] + day - 1
    return days * 86400 + hour * 3600 + minute * 60 + second


def from_unix(t: int) -> tuple[int, int, int, int, int, int]:
    """The year, month, day, hour, minute and second, in UTC, of the Unix time `t`."""
    days = t // 86400 - _MARCH_1968
    years = (4 * days + 3) // 1461
    days -= years * 1461 // 4
    month = (5 * days + 2) // 153
    day = days - _MONTH_STARTS[month] + 1
    return (
        1968 + years + (month > 9),
        (month + 2) % 12 + 1,
        day,
        t // 3600 % 24,
        t // 60 % 60,
        t % 60,
    )
