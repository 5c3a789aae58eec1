"""Shutters and doors, judged at the simulated pins."""

import numpy as np
import pytest

from sunward_tools.accuracy import reference
from sunward_tools.site import load_site
from support import (
    BERLIN,
    DAY,
    EXAMPLES,
    HOUR,
    Run,
    assert_spans,
    config_of,
    on_both,
    override,
    place,
    press,
    status,
    unix,
)

MIDNIGHT = unix("2026-01-05T00:00+01")
SWITCHES = {"open_switch_pin": 18, "closed_switch_pin": 19}


def door(
    actions=(), hours=12, site=BERLIN, start=MIDNIGHT, runtime="cpython", extras=None, **settings
):
    settings = {"name": "door", "travel_s": 20, "open": "08:00 to 10:00", **settings}
    config = config_of(site, shutter=[settings])
    return Run(config, start, hours * HOUR, actions, runtime, **(extras or {}))


def runs(run):
    """Each as the start in seconds and the length, negative for down."""
    found = [(on, off - on) for on, off in run.spans_s("door.up")]
    return sorted(found + [(on, on - off) for on, off in run.spans_s("door.down")])


def assert_runs(run, expected, skip=1, within_s=0.2):
    """The first run of a new board finds an end."""
    assert_spans(runs(run)[skip:], expected, within_s)


@on_both
def test_it_finds_an_end_once_and_then_follows_its_window(runtime):
    run = door([(HOUR, "power_cut", 60), (9 * HOUR, "reset")], runtime=runtime)
    assert_runs(run, [(1, -22), (8 * HOUR, 22), (10 * HOUR, -22)], skip=0)


def test_timed_travel_and_a_slower_way_down():
    actions = [
        override(100, "door", "70"),
        override(200, "door", "25"),
        override(300, "door", "close"),
    ]
    assert_runs(door(actions, 1, down_travel_s=40), [(100, 14), (200, -18), (300, -14)])


def test_reversal_waits_out_the_dead_time():
    actions = [override(100, "door", "open"), override(105, "door", "close")]
    run = door(actions, 1, dead_time_ms=1500)
    assert_runs(run, [(100, 5), (106.5, -7)])
    assert run.spans("door.down")[1][0] - run.spans("door.up")[0][1] >= 1.5 - 1e-6


def test_a_run_cut_by_power_loss_is_referenced_again():
    run = door([override(100, "door", "30"), (103, "power_cut", 50)], 1)
    assert_runs(run, [(100, 3), (154, -22), (177, 6)])


def test_a_cut_run_is_referenced_even_if_the_schedule_has_come_full_circle():
    assert_runs(
        door([(8 * HOUR + 5, "power_cut", 3 * HOUR)]), [(8 * HOUR, 5), (11 * HOUR + 6, -22)]
    )


def test_a_door_held_shut_stays_shut_through_a_restart():
    run = door([override(8.5 * HOUR, "door", "close"), (9 * HOUR, "power_cut", 30)])
    assert_runs(run, [(8 * HOUR, 22), (8.5 * HOUR, -22)])


@pytest.mark.parametrize(
    ("step_s", "ways"), [(-5, [1, -1]), (7200, [1, -1]), (-7200, [1, -1, 1, -1])]
)
def test_a_clock_step_repeats_no_run(step_s, ways):
    at_s = 9.9 * HOUR if step_s > 0 else 10 * HOUR + 2
    run = door([(at_s, "clock_step", step_s)], 14, open="06:00 to 10:00")
    assert [np.sign(length) for _, length in runs(run)[1:]] == ways


def test_ticks_wrap_during_a_run():
    run = door(hours=9, extras={"first_ticks": 2**30 - (8 * HOUR + 10) * 1000})
    assert_runs(run, [(8 * HOUR, 22)], within_s=0.06)


@pytest.mark.parametrize("normally_closed", [False, True])
def test_end_switches_stop_it(normally_closed):
    run = door(normally_closed=normally_closed, **SWITCHES)
    assert_runs(run, [(1, -10), (8 * HOUR, 20), (10 * HOUR, -20)], skip=0)


def test_a_door_already_on_its_switch_does_not_run():
    assert runs(door(hours=1, extras={"shutters_at": 0}, **SWITCHES)) == []


def test_a_jammed_door_gives_up_and_says_so():
    actions = [(HOUR, "jam", 0, True), status(9 * HOUR), (9.2 * HOUR, "jam", 0, False)]
    run = door([*actions, status(9.6 * HOUR)], 9.9, **SWITCHES)
    tries_s = [0, 25 + 300, 50 + 1200]  # the last, after an hour more, finds it free
    assert_runs(
        run, [*((8 * HOUR + s, 25) for s in tries_s), (8 * HOUR + 75 + 4800, 20)], within_s=1
    )
    assert [reply["faults"] for reply in run.replies] == [
        ["door: did not reach its end switch: check for a jam, the switch, relays and travel_s"],
        [],
    ]


def test_a_button_opens_stops_and_closes():
    run = door([*press(100, 20), *press(110, 20), *press(120, 20)], 0.1, button_pin=20)
    assert_runs(run, [(100, 10), (120, -12)])


@pytest.mark.parametrize(
    ("site", "day", "sides", "lowest"),
    [
        (BERLIN, "2026-06-21", [120, 240], 20),
        (BERLIN, "2026-03-20", [90, 200], 15),
        (place(-27.469, 153.023, "UTC+10"), "2025-06-21", [330, 20], 5),
        (place(15, 0), "2026-06-21", [20, 69], 5),  # the bearing turns back on itself
        (place(78, 15, "UTC+1"), "2026-06-21", [200, 100], 14),
    ],
)
def test_shading(site, day, sides, lowest):
    start = unix(f"{day}T00:00Z") - round(site["longitude"] * 240)
    shade = {"azimuth": sides, "min_elevation": lowest, "position": 30}
    run = door(hours=24, site=site, start=start, open="00:00 to 24:00", shade=shade)
    track = reference.Track(site["latitude"], site["longitude"], start, start + DAY)
    edges = track.changes(
        lambda az, el: ((az - sides[0]) % 360 < (sides[1] - sides[0]) % 360) & (el >= lowest)
    )
    assert edges
    assert_runs(run, [(t - start, -14 if shaded else 16) for t, shaded in edges], within_s=2)


def test_shading_never_opens_a_closed_shutter():
    assert_runs(door(hours=24, open=[], shade={"azimuth": [90, 270]}), [])


@pytest.mark.parametrize("name", ["panel-tracker", "porch-light", "shutter", "coop-door"])
def test_the_examples_run_an_evening_without_a_fault(name):
    config = load_site(EXAMPLES / f"{name}.toml").config
    run = Run(config, "2026-06-22T19:00Z", 2.5 * HOUR, place=[51.5, 0])
    assert run.said == "" and len({change.value for change in run.changes}) > 1


def test_an_ordinary_day_takes_few_writes():
    shutters = [
        {
            "name": f"s{i}",
            "up_pin": 6 + 2 * i,
            "down_pin": 7 + 2 * i,
            "travel_s": 15 + i,
            "open": "sunrise to dusk",
        }
        | {"shade": {"azimuth": [100 + 20 * i, 190 + 20 * i]}}
        for i in range(4)
    ]
    config = config_of(
        BERLIN, shutter=shutters, tracker={}, relay=[{"name": "lamp", "on": "sunset to sunrise"}]
    )
    run = Run(config, "2026-06-21T00:00+02", DAY + 100)
    assert len(run.spans("s3.down")) == 3
    assert len([event for event in run.of("write") if event.ms > 100000]) <= 20
