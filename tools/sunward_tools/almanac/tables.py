"""A local date's sun events, and times as people read them."""

from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from sunward.sky import Sun
from sunward.sky.sun import END, FIRST

from .zones import TimeZone


class DayEvents(NamedTuple):
    date: date
    sunrise: int | None
    noon: int
    sunset: int | None
    length_s: int
    polar: str | None
    inside: int  # a time within the day that the library takes, even at the ends of its years


def local_time(zone: TimeZone, day: date, hour: int = 0) -> int:
    t = int(datetime.combine(day, time(hour), zone.info).timestamp())
    return max(FIRST, min(END - 1, t))


def day_events(sun: Sun, zone: TimeZone, day: date, horizon: float = -0.833) -> DayEvents:
    """The events around the solar noon nearest to 12:00 on `day`, as the firmware takes them."""
    t = local_time(zone, day, 12)
    rise, fall = sun.rise_and_set(t, horizon)
    return DayEvents(
        day, rise, sun.solar_noon(t), fall, sun.day_length(t, horizon), sun.polar(t, horizon), t
    )


def dates(first: date, count: int) -> list[date]:
    return [first + timedelta(days) for days in range(count)]


def dates_of_year(year: int) -> list[date]:
    return dates(date(year, 1, 1), date(year, 12, 31).timetuple().tm_yday)


def minutes_of(zone: TimeZone, day: date) -> range:
    """23 or 25 hours of them when the clocks change."""
    return range(local_time(zone, day), local_time(zone, day + timedelta(1)), 60)


def duration_text(seconds: int, exact: bool = False) -> str:
    minutes = (seconds if exact else seconds + 30) // 60
    return f"{minutes // 60:02}:{minutes % 60:02}" + f":{seconds % 60:02}" * exact


def clock_text(t: int, zone: TimeZone, day: date) -> str:
    """To the nearest minute, with +1 or -1 if that is not on `day`."""
    moment = zone.local(t + 30)
    days = (moment.date() - day).days
    return f"{moment:%H:%M}" + (f"{days:+}" if days else "")


def event_texts(day: DayEvents, zone: TimeZone) -> list[str]:
    """Such as "sunrise 03:31", for the events that happen."""
    named = (("sunrise", day.sunrise), ("noon", day.noon), ("sunset", day.sunset))
    return [f"{name} {clock_text(t, zone, day.date)}" for name, t in named if t is not None]


def iso_cell(t: int | None, zone: TimeZone) -> str:
    """For CSV: empty where there is no event."""
    return "" if t is None else zone.local(t).isoformat()
