"""The simulated hardware's calendar, 1901 to 2099. Not the firmware's, which it has to test."""

_MONTH_STARTS = (0, 31, 61, 92, 122, 153, 184, 214, 245, 275, 306, 337)  # from March
_MARCH_1968 = -671  # days from 1970


def to_unix(year: int, month: int, day: int, hour: int, minute: int, second: int) -> int:
    years = year - 1968 - (month < 3)
    days = _MARCH_1968 + years * 1461 // 4 + _MONTH_STARTS[(month - 3) % 12] + day - 1
    return days * 86400 + hour * 3600 + minute * 60 + second


def from_unix(t: int) -> tuple[int, int, int, int, int, int]:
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
