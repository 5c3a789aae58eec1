from datetime import UTC, date, datetime, timedelta

import pytest

from sunward.clock import calendar
from sunward.clock.zone import Zone
from sunward_tools.almanac import zones
from sunward_tools.errors import UserError
from sunward_tools.sim.world import dates
from support import evaluate, on_both, unix

# Past every table in the database but a few, where zoneinfo too follows the closing rule.
START = unix("2090-01-01T00:00Z")
BY_RULE = {zones.named(name).rule: name for name in sorted(zones.iana_names().values())}


def offset_s(zone, t):
    return int(zone.local(t).utcoffset().total_seconds())


def moments(zone, start, years):
    """Each week, and both sides of each change."""
    weeks = list(range(start, start + years * 365 * 86400, 7 * 86400))
    for low, high in zip(weeks, weeks[1:], strict=False):
        yield low
        if offset_s(zone, low) != offset_s(zone, high):
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (
                    (middle, high)
                    if offset_s(zone, middle) == offset_s(zone, low)
                    else (low, middle)
                )
            yield from (high, low)


def test_every_date():
    for days in range(-25567, 47847):
        day = date(1970, 1, 1) + timedelta(days)
        assert calendar.date(days) == (day.year, day.month, day.day)
        assert calendar.day_number(day.year, day.month, day.day) == days
        assert calendar.weekday(days) == day.weekday()


def test_the_simulators_own_calendar():
    for t in range(0, 4102444800, 99991):
        fields = datetime.fromtimestamp(t, UTC).timetuple()[:6]
        assert (dates.from_unix(t), dates.to_unix(*fields)) == (fields, t)


@pytest.mark.parametrize(
    "fields",
    [(2025, 2, 29, 0, 0, 0), (2025, 13, 1, 0, 0, 0), (2025, 1, 0, 0, 0, 0), (2025, 1, 1, 24, 0, 0)],
)
def test_impossible_dates(fields):
    with pytest.raises(ValueError):
        calendar.to_unix(*fields)


@on_both
def test_every_rule_in_the_database_agrees_with_zoneinfo(runtime):
    cases = []
    for rule, name in BY_RULE.items():
        zone = zones.named(name)
        cases.append((rule, " ".join(f"{t},{offset_s(zone, t)}" for t in moments(zone, START, 8))))
    script = f"""
from sunward.clock.zone import Zone
for rule, expected in {cases}:
    zone = Zone(rule)
    pairs = (map(int, pair.split(",")) for pair in expected.split())
    print([(rule, t) for t, offset in pairs if zone.offset(t) != offset])
"""
    assert len(cases) > 80
    assert evaluate(runtime, script) == [[]] * len(cases)


@pytest.mark.parametrize(
    ("rule", "when", "hours"),
    [
        ("EST5EDT,0/0,J365/25", "2027-01-01T04:30Z", -4),  # summer time all year
        ("EST5EDT,0/0,J365/25", "2028-12-31T23:00Z", -4),
        ("AAA0BBB,J60/0,J300", "2028-02-29T23:59Z", 0),  # J never counts 29 February
        ("AAA0BBB,J60/0,J300", "2028-03-01T00:00Z", 1),
        ("AAA0BBB,59/0,300", "2028-02-29T00:00Z", 1),
        ("<+14>-14", "2026-01-01T00:00Z", 14),
    ],
)
def test_day_of_year_rules(rule, when, hours):
    assert Zone(rule).offset(unix(when)) == hours * 3600


@pytest.mark.parametrize(
    "rule",
    [
        "",
        "CET",
        "Europe/Berlin",
        "CET-1CEST",
        "CET-1CEST,M13.5.0,M10.5.0",
        "<+3-3",
        "X1",
        "CET-25",
        "CET-1,J1,J2",
        None,
    ],
)
def test_a_bad_rule_is_named(rule):
    with pytest.raises(ValueError, match="POSIX"):
        Zone(rule)


def test_wall_times_that_are_skipped_or_repeated():
    zone = Zone("CET-1CEST,M3.5.0,M10.5.0/3")
    assert zone.to_utc(unix("2026-03-29T02:30Z")) == unix("2026-03-29T03:00+02:00")
    assert zone.to_utc(unix("2026-10-25T02:30Z")) == unix("2026-10-25T02:30+02:00")


def test_a_zone_that_its_rule_cannot_express_is_noticed():
    start = unix("2025-01-01T00:00Z")
    assert zones.named("Africa/Casablanca").first_misfit(start).year == 2025
    assert zones.named("Europe/Dublin").first_misfit(start) is None


def test_names_as_people_write_them():
    assert zones.named(" america/new york").name == "America/New_York"
    assert Zone(zones.named("UTC+5:30").rule).offset(0) == 19800
    assert zones.named("utc-8").local(0).hour == 16
    with pytest.raises(UserError, match="Europe/Stockholm"):
        zones.named("Stockholm")
