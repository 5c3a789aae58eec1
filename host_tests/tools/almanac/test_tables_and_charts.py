"""`position`, `times` and `plot`."""

import time

import numpy as np
import pytest

from sunward_tools.accuracy import reference
from sunward_tools.almanac import zones
from sunward_tools.almanac.tables import clock_text
from sunward_tools.site import load_site
from support import BERLIN, EXAMPLES, TROMSO, Run, assert_spans, command, csv_rows, sun_events, unix

AT_TROMSO = ("--lat", 69.65, "--lon", 18.96)
AT_BRISBANE = ("--lat", -27.469, "--lon", 153.023)


def test_position_at_an_instant():
    t = unix("2031-05-04T01:00Z")
    [row] = csv_rows(
        "position",
        *AT_BRISBANE,
        "--time",
        "2031-05-04T01:00Z",
        "--refraction",
        0,
        "--angle-to",
        10,
        20,
    )
    expected, sun = reference.position(t, -27.469, 153.023), reference.geocentric(t)
    assert (
        list(row)[:3] == ["time", "azimuth", "elevation"]
        and row["time"] == "2031-05-04T11:00:00+10:00"
    )
    found = [
        float(row[key]) for key in ("azimuth", "elevation", "declination", "distance_au", "angle")
    ]
    assert np.allclose(
        found,
        [*expected, sun.declination, sun.distance, reference.separation(*expected, 10, 20)],
        rtol=0,
        atol=0.0005,
    )
    assert (
        csv_rows("position", *AT_BRISBANE, "--date", "2031-05-04", "--time", "11:00")[0]["time"]
        == row["time"]
    )


def test_position_defaults_to_now_and_takes_a_site():
    [row] = csv_rows("position", EXAMPLES / "garden.toml")
    assert unix(row["time"]) == pytest.approx(time.time(), abs=60)


@pytest.mark.parametrize(
    ("day", "hours"), [("2026-06-21", 24), ("2026-03-29", 23), ("2026-10-25", 25)]
)
def test_position_through_a_day(day, hours):
    rows = csv_rows("position", *AT_TROMSO, "--date", day)
    assert len(rows) == hours * 60 and rows[0]["time"].startswith(f"{day}T00:00")


def test_times_through_a_polar_year():
    rows = csv_rows("times", *AT_TROMSO, "--year", 2025)
    assert (
        list(rows[0])[:5] == ["date", "sunrise", "noon", "sunset", "day_length"]
        and len(rows) == 365
    )
    start = unix("2025-01-01T00:00+01")
    for horizon, columns in (
        (-0.833, ("sunrise", "sunset")),
        (-12, ("nautical_dawn", "nautical_dusk")),
    ):
        for column, expected in zip(
            columns, sun_events(TROMSO, start, 365 * 24, horizon), strict=True
        ):
            assert [unix(row[column]) for row in rows if row[column]] == pytest.approx(
                expected, abs=3
            )
    assert [(rows[i]["day_length"], rows[i]["note"]) for i in (171, 354)] == [
        ("24:00:00", "polar day"),
        ("00:00:00", "polar night"),
    ]


def test_times_for_people():
    out = command("times", "--lat", "64°09'N", "--lon", "21.94W", "--date", "2025-06-21")[1]
    assert "Atlantic/Reykjavik" in out and "02:55  13:30  00:04+1" in out
    assert "polar night" in command("times", *AT_TROMSO, "--date", "2025-12-21")[1]
    assert "06:33" in command("times", "--lat", 1.87, "--lon", -157.43, "--date", "2025-01-01")[1]


def test_times_at_another_horizon_and_under_past_zone_rules():
    [row] = csv_rows(
        "times", "--lat", 52.52, "--lon", 13.405, "--date", "1975-07-01", "--horizon", 20
    )
    assert row["sunrise"].endswith("+01:00")  # no summer time then
    assert unix(row["sunrise"]) == pytest.approx(
        sun_events(BERLIN, unix("1975-07-01T00:00Z"), 24, 20)[0][0], abs=1.5
    )


@pytest.mark.parametrize("day", ["1900-01-01", "2100-12-31"])
@pytest.mark.parametrize("longitude", [-179, 179])
def test_the_first_and_last_dates(day, longitude):
    assert csv_rows("times", "--lat", 0, "--lon", longitude, "--date", day)[0]["date"] == day


def test_minutes_are_rounded():
    t = unix("2026-01-01T07:59:45Z")
    assert clock_text(t, zones.named("UTC"), zones.named("UTC").local(t).date()) == "08:00"


@pytest.mark.parametrize(
    "words",
    [
        ["times"],
        ["times", "--lat", 1],
        ["times", "--lat", 95, "--lon", 0],
        ["times", *AT_TROMSO, "--date", "21/06/2026"],
        ["times", *AT_TROMSO, "--date", "2100-12-31", "--days", 2],
        ["times", *AT_TROMSO, "--days", 0],
        ["times", *AT_TROMSO, "--tz", "Mars/Olympus"],
        ["position", *AT_TROMSO, "--time", "1899-12-31T23:59Z"],
        ["position", *AT_TROMSO, "--angle-to", 0, 100],
        ["plot", "schedule", *AT_TROMSO],
        ["plot", "day", *AT_TROMSO, "-o", "chart.bmp"],
        ["accuracy", "--models", "spenser"],
    ],
)
def test_bad_input_gets_one_line(words):
    code, out, err = command(*words)
    assert code != 0 and out == "" and len(err.splitlines()) == 1


@pytest.mark.parametrize(
    ("kind", "site", "suffix", "magic"),
    [
        ("day", "garden", "png", b"\x89PNG"),
        ("year", "panel-tracker", "svg", b"<?xml"),
        ("path", "panel-tracker", "pdf", b"%PDF"),
        ("schedule", "shutter", "png", b"\x89PNG"),
    ],
)
def test_each_chart_is_drawn_with_its_data(tmp_path, kind, site, suffix, magic):
    output = tmp_path / f"chart.{suffix}"
    rows = csv_rows(
        "plot",
        kind,
        EXAMPLES / f"{site}.toml",
        "--date",
        "2026-06-21",
        "-o",
        output,
        *["--dark"] * (kind == "day"),
    )
    assert output.read_bytes().startswith(magic) and len(rows) >= 365


def test_the_path_chart_knows_the_reach(tmp_path):
    site = tmp_path / "site.toml"
    site.write_text(
        (EXAMPLES / "garden.toml").read_text(encoding="utf-8").replace("[0, 180]", "[0, 40]"),
        encoding="utf-8",
    )
    for row in csv_rows("plot", "path", site, "--year", 2026):
        inside = min(
            float(row["azimuth"]) - 90, 270 - float(row["azimuth"]), 40 - float(row["elevation"])
        )
        assert abs(inside) < 0.5 or row["in_reach"] == str(int(inside > 0))


def test_the_schedule_chart_shows_what_the_board_does():
    site = EXAMPLES / "garden.toml"
    rows = csv_rows("plot", "schedule", site, "--year", 2026)[85:88]  # the clocks change
    run = Run(
        {**load_site(site).config, "system": {"led": False}},
        unix(rows[0]["start"]) - 60,
        3 * 86400 - 600,
    )
    assert_spans(run.spans("porch"), [(unix(row["start"]), unix(row["end"])) for row in rows], 1)
