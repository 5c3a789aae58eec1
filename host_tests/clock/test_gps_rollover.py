"""A GPS date that is corrected for the 1024-week rollover, checked against the clock chip."""

import pytest

from support import (
    DAY,
    Run,
    config_of,
    place,
    status,
    unix,
)

LONDON = place(51.5, -0.12, "Europe/London")
NIGHT = unix("2026-12-21T23:00Z")
WEEKS_1024 = 1024 * 7 * DAY


def with_gps_and_chip(actions):
    door = {"name": "door", "travel_s": 20, "open": "08:00 to 16:00"}
    config = config_of(LONDON, {"gps": True, "rtc": "ds3231"}, shutter=[door])
    return Run(config, NIGHT, 2000, actions, shutters_at=0)


def test_a_repaired_date_does_not_overrule_a_good_chip():
    in_1980 = unix("1980-01-07T17:00Z") - NIGHT
    actions = [(0, "gps", "error_s", in_1980), status(100), (200, "gps", "error_s", -WEEKS_1024)]
    run = with_gps_and_chip([*actions, status(1900)])
    wrong, rolled_over = run.replies
    assert wrong["time"] == pytest.approx(NIGHT + 100, abs=1) and "years" in wrong["faults"][0]
    assert (rolled_over["source"], rolled_over["faults"]) == ("gps", [])
    assert run.of("chip_set") == []


def test_a_repaired_date_does_not_overrule_a_chip_that_answers_late():
    actions = [
        (0, "gps", "error_s", unix("1980-01-07T17:00Z") - NIGHT),
        (0, "chip", "bus_error", -1),
    ]
    run = with_gps_and_chip([*actions, (30, "chip", "bus_error", 0), status(1900)])
    assert run.replies[0]["time"] == pytest.approx(NIGHT + 1900, abs=1) and not run.of("chip_set")
