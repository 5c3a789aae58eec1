"""The sun's events on a local date, and the formatting of times for tables."""

from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from sunward.sky import Sun
from sunward.sky.sun import END, FIRST

from .zones import TimeZone


class DayEvents(NamedTuple):
    """One date's events, in Unix seconds. `polar` is "day", "night" or None, as in `Sun.polar`."""

    date: date
    sunrise: int | None
    noon: int
    sunset: int | None
    length_s: int
    polar: str | None
    # This time is in the day and in the library's range, even at the ends of 1900-2100.
    inside: int


def local_time(zone: TimeZone, day: date, hour: int = 0) -> int:
    """Returns the Unix time of a local `hour` on `day`, clamped to the years 1900 to 2100."""
    t = int(datetime.combine(day, time(hour), zone.info).timestamp())
    return max(FIRST, min(END - 1, t))


def day_events(sun: Sun, zone: TimeZone, day: date, horizon: float = -0.833) -> DayEvents:
    """Returns the events of the solar day that contains 12:00 on `day`, as the firmware does."""
    t = local_time(zone, day, 12)
    rise, fall = sun.rise_and_set(t, horizon)
    return DayEvents(
        day, rise, sun.solar_noon(t), fall, sun.day_length(t, horizon), sun.polar(t, horizon), t
    )


def dates(first: date, count: int) -> list[date]:
    """Returns `count` consecutive dates, starting with `first`."""
    return [first + timedelta(days) for days in range(count)]


def dates_of_year(year: int) -> list[date]:
    """Returns every date of `year`."""
    return dates(date(year, 1, 1), date(year, 12, 31).timetuple().tm_yday)


def minutes_of(zone: TimeZone, day: date) -> range:
    """Returns the Unix time of each minute of a local day, which may last 23 or 25 hours."""
    return range(local_time(zone, day), local_time(zone, day + timedelta(1)), 60)


def duration_text(seconds: int, exact: bool = False) -> str:
    """Formats a duration as hh:mm to the nearest minute, or as hh:mm:ss if `exact`."""
    minutes = (seconds if exact else seconds + 30) // 60
    return f"{minutes // 60:02}:{minutes % 60:02}" + f":{seconds % 60:02}" * exact


def clock_text(t: int, zone: TimeZone, day: date) -> str:
    """Formats Unix time `t` as local hh:mm, rounded, with +1 or -1 if that is not on `day`."""
    moment = zone.local(t + 30)
    days = (moment.date() - day).days
    return f"{moment:%H:%M}" + (f"{days:+}" if days else "")


def event_texts(day: DayEvents, zone: TimeZone) -> list[str]:
    """Returns a text such as "sunrise 03:31" for each event that happens on the day."""
    named = (("sunrise", day.sunrise), ("noon", day.noon), ("sunset", day.sunset))
    return [f"{name} {clock_text(t, zone, day.date)}" for name, t in named if t is not None]


def iso_cell(t: int | None, zone: TimeZone) -> str:
    """Formats Unix time `t` as local ISO 8601 for CSV, or as "" if it is None."""
    return "" if t is None else zone.local(t).isoformat()
