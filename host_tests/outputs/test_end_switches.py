"""A door's end switches: movement by hand, faulty switches, jams and retries."""

import pytest

from support import (
    HOUR,
    Run,
    assert_spans,
    config_of,
    on_both,
    override,
    place,
    status,
    unix,
)

LONDON = place(51.5, -0.12, "Europe/London")
NIGHT, NOON = unix("2026-12-21T23:00Z"), unix("2026-12-21T12:00Z")
BOTH = {"open_switch_pin": 18, "closed_switch_pin": 19}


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
def test_a_command_moves_a_door_at_once_after_it_was_moved_by_hand(at_s):
    run = door(NIGHT, 600, [(100, "move", "door", 50), override(at_s, "door", "close")], **BOTH)
    assert_spans(run.spans_s("door.down"), [(at_s, at_s + 10)], 0.3)


def test_the_schedule_moves_a_door_on_time_after_it_was_moved_by_hand():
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
