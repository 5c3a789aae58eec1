"""A sensor outranks the board's memory, and what the board cannot know it says."""

import json

import numpy as np
import pytest

from sunward_tools.site import load_site
from support import (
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
    sun_events,
    unix,
)

LONDON = place(51.5, -0.12, "Europe/London")
PARIS = place(48.857, 2.352, "Europe/Paris")
NIGHT, NOON = unix("2026-12-21T23:00Z"), unix("2026-12-21T12:00Z")
BOTH = {"open_switch_pin": 18, "closed_switch_pin": 19}
GPS_AND_CHIP = {"gps": True, "rtc": "ds3231"}
WEEKS_1024 = 1024 * 7 * DAY


def door(start, seconds, actions, at=0, clock=None, runtime="cpython", **keys):
    shutter = {"name": "door", "travel_s": 20, "open": "08:00 to 16:00", **keys}
    config = config_of(LONDON, clock, shutter=[shutter])
    return Run(config, start, seconds, actions, runtime, shutters_at=at)


def told(run):
    return [(reply["parts"]["door"]["state"], len(reply["faults"])) for reply in run.replies]


@on_both
@pytest.mark.parametrize(("percent", "state"), [(40, "unknown"), (100, 100)])
def test_a_door_moved_by_hand_says_so_and_goes_back_after_five_minutes(runtime, percent, state):
    actions = [(100, "move", "door", percent), status(100.3), status(500)]
    run = door(NIGHT, 600, actions, runtime=runtime, **BOTH)
    assert told(run) == [(state, 1), (0, 0)] and "by hand" in run.said
    assert_spans(run.spans_s("door.down"), [(400, 400 + percent / 5)])


@pytest.mark.parametrize("at_s", [100.01, 150])
def test_a_command_does_not_wait_for_those_five_minutes(at_s):
    run = door(NIGHT, 600, [(100, "move", "door", 50), override(at_s, "door", "close")], **BOTH)
    assert_spans(run.spans_s("door.down"), [(at_s, at_s + 10)], 0.3)


def test_nor_does_the_next_change_of_the_schedule():
    run = door(NOON + 4 * HOUR - 100, 600, [(50, "move", "door", 50)], 100, **BOTH)
    assert_spans(run.spans_s("door.down"), [(100, 110)])


def test_a_door_put_back_by_hand_and_a_spike_on_a_switch_move_nothing():
    actions = [(100, "move", "door", 50), (150, "move", "door", 0), status(160)]
    actions += [(200 + n * 1.01, "input", 18, 0) for n in range(100)]
    actions += [(200.02 + n * 1.01, "input", 18, 1) for n in range(100)]
    run = door(NIGHT, 900, actions, **BOTH)
    assert told(run) == [(0, 0)] and run.spans("door.down") == []
    assert run.said.count("sunward: door") == 1


def test_two_active_switches_are_a_fault_at_rest():
    actions = [(100, "input", 18, 0), status(105), (200, "input", 18, 1), status(205)]
    run = door(NIGHT, 900, actions, **BOTH)
    assert told(run) == [("unknown", 1), (0, 0)] and run.spans("door.down") == []


@pytest.mark.parametrize(
    ("switch", "start", "at"),
    [
        ("open_switch_pin", NOON + 4 * HOUR - 60, 100),
        ("closed_switch_pin", NOON - 4 * HOUR - 60, 0),
    ],
)
def test_a_door_that_stays_on_its_only_switch_is_there_with_a_fault(switch, start, at):
    actions = [(1, "jam", "door", True), status(200), (250, "jam", "door", False), status(500)]
    assert told(door(start, 600, actions, at, **{switch: 18})) == [(at, 1), (100 - at, 0)]


def test_a_jam_is_tried_again_after_5_15_and_60_minutes():
    run = door(NOON + 4 * HOUR - 60, 6 * HOUR, [(1, "jam", "door", True)], 100, **BOTH)
    spans = run.spans_s("door.down")
    pauses = [after[0] - before[1] for before, after in zip(spans, spans[1:], strict=False)]
    assert pauses == pytest.approx([300, 900, 3600], abs=1)


def test_a_command_with_no_date_does_not_outlive_a_reset():
    actions = [(0, "gps", "fix", False), override(5, "door", "open"), (300, "power_cut", 14 * HOUR)]
    actions += [(14 * HOUR + 400, "gps", "fix", True), status(14.5 * HOUR)]
    run = door(NOON - 3 * HOUR, 15 * HOUR, actions, clock={"gps": True})
    assert told(run) == [(0, 0)] and len(run.spans("door.up")) == 1


def test_nor_does_one_that_an_earlier_release_stored():
    stored = json.dumps({"version": 1, "values": {"a.override": [1, None, 3600]}})
    run = Run(config_of(relay=[{"name": "a"}]), NIGHT, 60, files={"sunward-state.json": stored})
    assert run.spans("a") == []


@pytest.mark.parametrize("reset", [[], [(250, "reset")]])
@pytest.mark.parametrize(("seconds", "off_s"), [(None, 200 + 2 * HOUR), (HOUR, 100 + HOUR)])
def test_a_command_from_the_future_ends_by_the_new_time(reset, seconds, off_s):
    def set_time(at_s, t):
        return at_s, "send", {"do": "set-time", "time": t}

    actions = [
        set_time(50, NOON + 180 * DAY),
        override(100, "a", "on", seconds),
        set_time(200, NOON),
    ]
    config = config_of(LONDON, relay=[{"name": "a", "on": "13:30 to 14:00"}])
    run = Run(config, NOON, 3 * HOUR, actions + reset)
    lit = [span for span in run.spans_s("a") if span[0] < HOUR]
    assert lit[-1][1] == pytest.approx(off_s, abs=2)


def test_a_repaired_date_does_not_overrule_a_good_chip():
    in_1980 = unix("1980-01-07T17:00Z") - NIGHT
    actions = [(0, "gps", "error_s", in_1980), status(100), (200, "gps", "error_s", -WEEKS_1024)]
    run = door(NIGHT, 2000, [*actions, status(1900)], clock=GPS_AND_CHIP)
    wrong, rolled_over = run.replies
    assert wrong["time"] == pytest.approx(NIGHT + 100, abs=1) and "years" in wrong["faults"][0]
    assert (rolled_over["source"], rolled_over["faults"]) == ("gps", [])
    assert run.of("chip_set") == []


def test_nor_one_that_answers_late():
    actions = [
        (0, "gps", "error_s", unix("1980-01-07T17:00Z") - NIGHT),
        (0, "chip", "bus_error", -1),
    ]
    run = door(
        NIGHT, 2000, [*actions, (30, "chip", "bus_error", 0), status(1900)], clock=GPS_AND_CHIP
    )
    assert run.replies[0]["time"] == pytest.approx(NIGHT + 1900, abs=1) and not run.of("chip_set")


@pytest.mark.parametrize("reset", [[], [(3 * HOUR, "power_cut", 60)]])
@pytest.mark.parametrize("window", [{}, {"open": "07:00 to 23:00"}])
def test_the_end_of_shading_does_not_end_a_command(window, reset):
    start = unix("2026-06-21T17:00+02")
    blind = {"name": "blind", "travel_s": 20, "shade": {"azimuth": [173, 276]}, **window}
    actions = [override(HOUR, "blind", "close"), status(2.5 * HOUR), *reset]
    run = Run(config_of(PARIS, shutter=[blind]), start, 16 * HOUR, actions)
    opens = unix("2026-06-22T07:00+02") if window else sun_events(PARIS, start)[0][0]
    assert [on for on, _ in run.spans("blind.up") if on > start + 99] == pytest.approx(
        [opens], abs=2
    )
    ends = unix("2026-06-21T23:00+02") if window else opens
    assert run.replies[0]["parts"]["blind"]["next_change"] == pytest.approx(ends, abs=2)


def test_the_coop_example_shuts_again_after_a_press_at_night():
    config = load_site(EXAMPLES / "coop-door.toml").config
    run = Run(config, NIGHT, 900, [*press(60, 20), status(890)], place=[51.5, 0], shutters_at=0)
    assert len(run.spans("door.up")) == 1 and told(run) == [(0, 0)]


GALE = {"wind": {"sensor": "pulse"}}
MORNING = unix("2026-03-21T05:00Z")


@pytest.mark.parametrize("cause", [(100, "wind", 25), override(102, "tracker", "stow")])
def test_a_stow_flattens_the_panel_before_it_turns_it(cause):
    run = Run(config_of(tracker=GALE), MORNING + HOUR, 130, [cause])
    times = run.start + np.arange(100, 130, 0.1)
    turn, lean = run.alt_az(times)
    assert lean[0] < 12 and times[lean > 89.9][0] - run.start < 112
    assert np.ptp(turn[lean < 89.9]) == 0 and turn[-1] == pytest.approx(180, abs=0.1)


@pytest.mark.parametrize("speed", [12, 25])
def test_after_a_reset_it_measures_the_wind_before_it_rises(speed):
    run = Run(config_of(tracker=GALE), MORNING + HOUR, 60, [(0, "wind", speed)])
    assert run.pulses("elevation")[1] == pytest.approx([1500], abs=1)


@pytest.mark.parametrize("words", [["on"], ["on", "off"]])
def test_a_flood_of_commands_delays_no_stop_and_wears_no_flash(words):
    actions = [override(100, "door", "open")]
    actions += [override(102, "lamp", word) for word in words * (500 // len(words))]
    actions += [override(102, "door", "stop"), (200, "power_cut", 1), status(210)]
    shutter = {"name": "door", "travel_s": 60, "open": []}
    run = Run(config_of(relay=[{"name": "lamp"}], shutter=[shutter]), NIGHT, 220, actions)
    assert run.spans_s("door.up")[0][1] < 104
    assert len([event for event in run.of("write") if event.ms > 101000]) <= 2
    assert run.replies[0]["parts"]["lamp"]["state"] == words[-1]


def test_an_unchanged_command_writes_nothing_and_a_stream_of_changes_little():
    config = config_of(relay=[{"name": "a"}])
    same = Run(config, NIGHT, 999, [override(n * 60 + 1, "a", "on") for n in range(16)])
    assert len(same.of("write")) == 1
    changing = Run(
        config, NIGHT, 330, [override(n + 1, "a", ("on", "off")[n % 2]) for n in range(300)]
    )
    assert len(changing.spans("a")) == 150 and len(changing.of("write")) < 40


def test_what_waits_to_be_stored_is_written_before_a_deployment():
    actions = [override(10 + n / 4, "a", ("off", "on")[n % 2]) for n in range(20)]
    run = Run(
        config_of(relay=[{"name": "a"}]), NIGHT, 40, [*actions, (15, "ctrl_c"), (20, "reset")]
    )
    assert run.value("a", run.end) == "on"


@pytest.mark.parametrize("steps", range(10))
def test_a_toggling_relay_is_right_or_in_doubt_after_a_cut_in_any_write(steps):
    config = config_of(LONDON, relay=[{"name": "lamp", "on": "12:01 to 12:05", "pulse_ms": 100}])
    actions = [(50, "power_cut_in_write", steps, 5), status(100), (400, "reset"), status(450)]
    run = Run(config, NOON, 500, actions)
    for reply in run.replies:
        lit = sum(on < reply["time"] for on, _ in run.spans("lamp")) % 2
        assert reply["parts"]["lamp"]["state"] == ("off", "on")[lit] or reply["faults"]
        assert bool(reply["faults"]) == (4 <= steps < 9)


@pytest.mark.parametrize(("word", "pulses"), [("is-on", 1), ("is-off", 2)])
def test_a_person_settles_the_doubt(word, pulses):
    config = config_of(LONDON, relay=[{"name": "lamp", "on": "12:01 to 12:05", "pulse_ms": 100}])
    actions = [
        (50, "power_cut_in_write", 6, 5),
        override(90, "lamp", word),
        (99, "reset"),
        status(120),
    ]
    run = Run(config, NOON, 200, actions)
    assert run.replies[0]["faults"] == [] and len(run.spans("lamp")) == pulses
