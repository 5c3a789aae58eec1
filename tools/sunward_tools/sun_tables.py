"""A local date's sun events, and times as people read them."""

from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from sunward.sky import Sun

from .zones import TimeZone

_FIRST, _LAST = -2208988800, 4133980799  # the library's years


class DayEvents(NamedTuple):
    date: date
    sunrise: int | None
    noon: int
    sunset: int | None
    length_s: int
    polar: str | None


def local_time(zone: TimeZone, day: date, hour: int = 0) -> int:
    t = int(datetime.combine(day, time(hour), zone.info).timestamp())
    return max(_FIRST, min(_LAST, t))


def day_events(sun: Sun, zone: TimeZone, day: date, horizon: float = -0.833) -> DayEvents:
    """The events around the solar noon nearest to 12:00 on `day`, as the firmware takes them."""
    t = local_time(zone, day, 12)
    rise, fall = sun.rise_and_set(t, horizon)
    return DayEvents(
        day, rise, sun.solar_noon(t), fall, sun.day_length(t, horizon), sun.polar(t, horizon)
    )


def dates(first: date, count: int) -> list[date]:
    return [first + timedelta(days) for days in range(count)]


def clock_text(t: int, zone: TimeZone, day: date) -> str:
    """To the nearest minute, with +1 or -1 if that is not on `day`."""
    moment = zone.local(t + 30)
    days = (moment.date() - day).days
    return f"{moment:%H:%M}" + (f"{days:+}" if days else "")
