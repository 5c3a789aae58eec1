"""What the outputs do when the program stops, or when one of them raises an error."""

import pytest

from support import Run, assert_spans, config_of, override, status, unix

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
