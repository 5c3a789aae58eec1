"""Faults, and properties that hold for any place, date and window."""

import json

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from sunward_tools.errors import UserError
from support import Run, assert_spans, config_of, override, place, status, unix

START = unix("2026-06-21T10:00Z")
SITE = {
    "tracker": {},
    "relay": [
        {"name": "a", "on": "00:00 to 24:00"},
        {"name": "b", "on": "00:00 to 24:00", "active_low": True},
    ],
    "shutter": [{"name": "door", "travel_s": 30}],
}


def state_at(run, t):
    return {change.name: change.value for change in run.changes if change.t <= t}


@pytest.mark.parametrize("event", ["ctrl_c", "crash", "reset"])
def test_everything_stops_at_once(event):
    run = Run(config_of(**SITE), START, 11, [(10, event)])
    before, after = state_at(run, START + 9.9), state_at(run, START + 10)
    assert before["door.up"] == before["a"] == "on" and before["tracker.azimuth"] > 0
    if event == "reset":  # it is running again within the same millisecond
        assert ("door.up", "off") in [c[1:] for c in run.changes if c.t == START + 10]
    else:
        assert set(after.values()) == {"off", 0}


@pytest.mark.parametrize(("pin", "name"), [(14, "a"), (16, "tracker"), (10, "door")])
def test_a_fault_in_one_output_does_not_stop_the_others(pin, name):
    actions = [
        (100, "break_pin", pin, True),
        status(400),
        (500, "break_pin", pin, False),
        status(1500),
    ]
    actions += [
        override(110, "a", "off"),
        override(110, "door", "close"),
        override(300, "b", "off"),
    ]
    run = Run(config_of(**SITE), START, 1600, actions)
    assert_spans(run.spans_s("b"), [(0, 300)])
    assert [[fault.split(":")[0] for fault in reply["faults"]] for reply in run.replies] == [
        [name],
        [],
    ]
    assert run.value("a", run.end) == "off" and len(run.spans("door.down")) == 1


@pytest.mark.parametrize("steps", range(5))
def test_a_power_cut_at_any_step_of_a_write_leaves_the_old_or_the_new(steps):
    actions = [
        override(10, "a", "off"),
        (19, "power_cut_in_write", steps, 5),
        override(20, "b", "off"),
        status(40),
    ]
    run = Run(config_of(relay=SITE["relay"]), START, 50, actions)
    assert len(run.of("boot")) == 2 and run.replies[0]["faults"] == []
    assert state_at(run, run.end) == {"a": "off", "b": "off" if steps == 4 else "on"}


def test_a_full_flash_is_reported_and_stops_nothing():
    run = Run(
        config_of(**SITE),
        START,
        100,
        [(0, "flash_full", True), override(50, "door", "close"), status(90)],
    )
    assert len(run.spans("door.down")) == 1 and "cannot write" in run.replies[0]["faults"][0]


@pytest.mark.parametrize("text", ["", "{", "[]", json.dumps({"version": 2, "values": {}})])
def test_unreadable_state_is_set_aside(text):
    run = Run(config_of(**SITE), START, 10, files={"sunward-state.json": text})
    assert [(e.subject, e.value) for e in run.of("write")] == [("sunward-state.json.old", text)]
    assert run.value("a", run.end) == "on" and "kept as .old" in run.said


def test_state_in_format_1_opens_whole():
    values = {
        "a.override": [0, START - 60, 600],
        "door.position": 100,
        "tracker.override": [1, START, None],
    }
    values |= {"fault": ["crash: long ago", START - 99], "kept for a later release": 1}
    files = {"sunward-state.json": json.dumps({"version": 1, "values": values})}
    run = Run(config_of(**SITE), START, 600, [status(30)], files=files)
    assert_spans(run.spans_s("a"), [(540, 600)])
    assert run.spans("door.up") == [] and run.replies[0]["parts"]["tracker"]["state"] == "park"
    del values["a.override"]
    assert json.loads(run.of("write")[-1].value)["values"] == values


CLOCK = st.builds("{:02}:{:02}".format, st.integers(0, 23), st.integers(0, 59))
EVENT = st.sampled_from(
    ["sunrise", "sunset", "noon", "dawn", "nautical dusk", "rising 8", "setting 20"]
)
OFFSET = st.sampled_from(["", " + 20min", " - 3h", " + 6h"])
LIMIT = st.just("") | st.builds(" (not {} {})".format, st.sampled_from(["before", "after"]), CLOCK)
EDGE = CLOCK | st.builds("{}{}{}".format, EVENT, OFFSET, LIMIT)
WINDOW = st.builds(
    "{}{} to {}".format, st.sampled_from(["", "", "mon-fri: ", "sat,sun: "]), EDGE, EDGE
)
ZONES = st.sampled_from(
    ["UTC", "UTC+14", "America/Santiago", "Europe/Dublin", "Australia/Lord_Howe"]
)
PLACE = st.builds(
    place, st.integers(-900, 900).map(lambda n: n / 10), st.integers(-180, 180), ZONES
)
WHEN = st.integers(unix("2026-01-01T00:00Z"), unix("2099-12-01T00:00Z"))


def valid(site, **sections):
    try:
        return config_of(site, **sections)
    except UserError as error:
        assert "empty all year" in str(error)
        return assume(False)


@pytest.mark.long
@given(
    PLACE,
    WHEN,
    st.lists(WINDOW, min_size=1, max_size=2),
    st.integers(200, 40000),
    st.integers(1, 40000),
)
def test_a_reboot_changes_nothing(site, start, windows, cut_s, off_s):
    relay = {"name": "lamp", "on": windows, "random_min": 15}
    config = valid(site, relay=[relay, {**relay, "name": "held"}])
    actions = [override(100, "held", "on")]
    steady = Run(config, start, 100000, actions)
    rebooted = Run(config, start, 100000, [*actions, (cut_s, "power_cut", off_s)])
    assert steady.said == rebooted.said == '#sunward {"id": null}'
    for t in range(start + cut_s + off_s, start + 100000, 601):
        assert state_at(rebooted, t + 0.9) == state_at(steady, t + 0.9)


WORDS = st.sampled_from(["open", "close", "stop", "auto", "10", "55", "99"])
MISHAP = st.sampled_from(
    [("reset",), ("crash",), ("power_cut", 0.2), ("clock_step", -7200), ("hang", 3)]
)


@given(PLACE, WHEN, WINDOW, st.lists(st.tuples(st.integers(1, 600), WORDS | MISHAP), max_size=25))
def test_the_interlock_and_dead_time_hold(site, start, window, events):
    shutter = {
        "name": "door",
        "travel_s": 8,
        "open": window,
        "shade": {"azimuth": [60, 250]},
        "active_low": True,
    }
    actions = [
        override(at / 10, "door", what) if isinstance(what, str) else (at / 10, *what)
        for at, what in events
    ]
    run = Run(valid(site, shutter=[shutter]), start, 200, actions)
    spans = sorted(run.spans("door.up") + run.spans("door.down"))
    assert all(b[0] - a[1] >= 0.999 for a, b in zip(spans, spans[1:], strict=False))
    assert "stopped:" not in run.said


@given(
    PLACE,
    WHEN,
    st.sampled_from(["sun", "mirror", "fixed"]),
    st.integers(-180, 300),
    st.integers(20, 400),
    st.booleans(),
)
def test_no_pulse_leaves_its_limits(site, start, target, low, span, reverse):
    angle = [low - 10, low + span + 10][:: -1 if reverse else 1]
    settings = {
        "target": target,
        "direction": [100, 30],
        "speed_deg_s": 90,
        "elevation": {"limits": [15, 120]},
    }
    settings["azimuth"] = {"angle": angle, "limits": [low, low + span], "pulse_us": [600, 2400]}
    jog = (5000, "send", {"do": "jog", "angles": [999, -999]})
    run = Run(
        config_of(site, tracker=settings), start, 9000, [jog, override(3000, "tracker", "stow", 60)]
    )
    margin_us = 10 / (span + 20) * 1800 - 0.51
    for axis, least, most in (
        ("azimuth", 600 + margin_us, 2400 - margin_us),
        ("elevation", 666, 1834),
    ):
        assert least <= run.pulses(axis)[1].min() and run.pulses(axis)[1].max() <= most
    assert "stopped:" not in run.said
