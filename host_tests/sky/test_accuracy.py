"""The sun against ERFA (tools/make_reference.py) and against published examples."""

import numpy as np
import pytest

from sunward.sky import Sun
from sunward_tools.accuracy import reference
from support import evaluate, on_both, table, unix

POSITIONS = table("positions.csv")
EVENTS = table("events.csv")


def column(name):
    return np.array([row[name] for row in POSITIONS])


def wrapped(degrees):
    return np.abs((degrees + 180) % 360 - 180)


def for_each_position(runtime, expression):
    cases = [(row["t"], row["latitude"], row["longitude"]) for row in POSITIONS]
    script = f"""
from sunward.sky import Sun
for t, latitude, longitude in {cases}:
    sun = Sun(latitude, longitude, refraction=0)
    print(",".join("%.7f" % value for value in {expression}))
"""
    return np.array(evaluate(runtime, script)).T


def test_the_interpreter_has_32_bit_floats():
    assert evaluate("float32", "print(2451545.0 + 0.1 == 2451545.0)") == [True]


@on_both
def test_position(runtime):
    azimuth, elevation = for_each_position(runtime, "sun.position(t)")
    errors = reference.separation(azimuth, elevation, column("azimuth"), column("elevation"))
    print(f"{runtime}: worst {errors.max():.5f}°, RMS {np.sqrt(np.mean(errors**2)):.5f}°")
    assert errors.max() <= 0.0005
    assert np.sqrt(np.mean(errors**2)) <= 0.0002
    assert azimuth.min() >= 0 and azimuth.max() < 360


@on_both
def test_other_quantities(runtime):
    names = "declination right_ascension hour_angle equation_of_time distance".split()
    values = for_each_position(runtime, "[" + ", ".join(f"sun.{name}(t)" for name in names) + "]")
    hour_angle = column("greenwich_hour_angle")
    assert np.abs(values[0] - column("declination")).max() <= 0.0005
    assert wrapped(values[1] - column("right_ascension")).max() <= 0.0005
    assert wrapped(values[2] - hour_angle - column("longitude")).max() <= 0.0005
    assert wrapped(values[3] / 4 - (hour_angle - column("t") % 86400 / 240 + 180)).max() <= 0.0005
    assert np.abs(values[4] - column("distance")).max() <= 3e-5


@on_both
def test_rising_and_setting(runtime):
    cases = [tuple(row.values())[:5] for row in EVENTS]
    script = f"""
from sunward.sky import Sun
for latitude, longitude, horizon, after, rising in {cases}:
    sun = Sun(latitude, longitude)
    print((sun.next_rising if rising else sun.next_setting)(after, horizon))
"""
    found = np.array(evaluate(runtime, script), dtype=float)
    errors_s = np.abs(found - [row["t"] for row in EVENTS])
    shares = errors_s / [row["tolerance_s"] for row in EVENTS]
    ordinary = np.array([abs(row["latitude"]) < 60 for row in EVENTS])
    print(f"{runtime}: {len(EVENTS)} events, worst {shares.max():.0%} of the tolerance,", end=" ")
    print(f"worst below latitude 60° {errors_s[ordinary].max():.1f} s")
    assert shares.max() <= 1


def test_the_committed_table_is_what_erfa_gives():
    azimuth, elevation = reference.position(column("t"), column("latitude"), column("longitude"))
    assert (
        reference.separation(azimuth, elevation, column("azimuth"), column("elevation")).max()
        < 2e-6
    )


def test_noon_is_the_meridian_passage():
    for row in POSITIONS[:200]:
        noon = Sun(row["latitude"], row["longitude"]).solar_noon(row["t"])
        hour_angle = reference.geocentric(noon).greenwich_hour_angle + row["longitude"]
        assert wrapped(hour_angle) * 240 < 0.7
        assert abs(noon - row["t"]) < 43220


@on_both
def test_meeus_examples_25b_and_28a(runtime):
    t = unix("1992-10-13T00:00Z") - 59  # the book's instant is in dynamical time
    calls = f"s.right_ascension({t}), s.declination({t}), s.distance({t}), s.equation_of_time({t})"
    [found] = evaluate(runtime, f"from sunward.sky import Sun\ns = Sun(0, 0)\nprint([{calls}])")
    assert found[0] == pytest.approx((13 + 13 / 60 + 30.749 / 3600) * 15, abs=0.0002)
    assert found[1] == pytest.approx(-(7 + 47 / 60 + 1.74 / 3600), abs=0.0002)
    assert found[2] == pytest.approx(0.99760853, abs=2e-5)
    # The book's mean sun runs on dynamical time; a clock's runs on UT, 59 s behind it.
    assert found[3] * 60 == pytest.approx(13 * 60 + 42.6 - 59 / 365.2422, abs=0.1)


@on_both
def test_the_spa_papers_example(runtime):
    script = f"""
from sunward.sky import Sun
print(Sun(39.742476, -105.1786, 1, 820, 11).position({unix("2003-10-17T12:30:30-07:00")}))
"""
    [(azimuth, elevation)] = evaluate(runtime, script)
    assert reference.separation(azimuth, elevation, 194.340241, 90 - 50.111622) < 0.0003
