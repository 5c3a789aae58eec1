"""The state file: power cuts during a write, a full flash, unreadable files and wear."""

import json

import pytest

from support import (
    Run,
    assert_spans,
    config_of,
    override,
    status,
    unix,
)

NIGHT = unix("2026-12-21T23:00Z")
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
