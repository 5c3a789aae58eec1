"""`overrun_s`: a door runs on past its closed switch, so that its latch can drop."""

import pytest

from doors import BOTH, CLOSED_PIN, DUSK, NIGHT, ONLY_CLOSED, door, ends_at, runs, told
from sunward_tools.errors import UserError
from support import assert_spans, on_both, override, status

GATE = {"name": "gate", "sensor": "contact", "pin": 21}


def latching(actions, seconds=120, start=DUSK, at=100, **keys):
    """It meets its closed switch 40 s in, and should run for 3 s more."""
    return door(start, at, actions, seconds, **(BOTH | {"overrun_s": 3} | keys))


@on_both
def test_it_runs_on_and_takes_up_the_slack_when_it_opens(runtime):
    actions = [status(44), (50, "power_cut", 5), override(60, "door", "open"), status(90)]
    run = latching(actions, runtime=runtime)
    assert_spans(runs(run), [(20, -23), (60, 23)], 0.1)
    assert told(run) == [(0, 0), (100, 0)]


@pytest.mark.parametrize("keys", [{}, {"down_travel_s": 10}, {"overrun_s": 12}])
def test_a_part_position_is_timed_from_the_switch(keys):
    run = latching([override(60, "door", "10"), status(110)], **keys)
    assert ends_at(run) == pytest.approx(10, abs=0.3) and told(run) == [(10, 0)]


def test_a_door_with_only_the_closed_switch_opens_fully():
    actions = [override(60, "door", "open"), status(110)]
    run = door(DUSK, 100, actions, overrun_s=8, **ONLY_CLOSED)
    assert ends_at(run) == 100 and told(run) == [(100, 0)]


def test_a_slow_door_that_meets_its_switch_late_still_has_all_of_it():
    assert_spans(runs(latching([(1, "speed", "door", 0.82)])), [(20, -20 / 0.82 - 3)], 0.1)


def test_a_stop_ends_it_and_close_makes_up_the_rest():
    run = latching([override(41, "door", "stop"), status(50), override(60, "door", "close")])
    assert_spans(runs(run), [(20, -21), (60, -2)], 0.1)
    assert told(run) == [(0, 0)]


def test_an_opening_that_only_lifted_the_latch_is_undone():
    words = [(60, "open"), (62, "stop"), (70, "close")]
    run = latching([override(at_s, "door", word) for at_s, word in words] + [status(65)])
    assert_spans(runs(run), [(20, -23), (60, 2), (70, -2)], 0.1)
    assert told(run) == [(0, 0)]


@pytest.mark.parametrize("lock", [{"value": "stop"}, {"forbid": "closing"}])
def test_a_lock_stops_it_and_the_rest_follows(lock):
    actions = [(41, "measure", "gate", 1), (70, "measure", "gate", 0)]
    run = latching(actions, inputs=[GATE], lock={"when": "gate", **lock})
    assert_spans(runs(run), [(20, -21), (70, -2)], 0.3)


def test_a_limit_turns_it_round():
    lock = {"when": "gate", "at_least": 50}
    run = latching([(41, "measure", "gate", 1)], inputs=[GATE], lock=lock)
    assert ends_at(run) == pytest.approx(50, abs=0.3)


def test_after_a_power_cut_it_is_made_again_but_only_once():
    run = latching([(41, "power_cut", 9), (58, "power_cut", 2), status(100)])
    assert_spans(runs(run), [(20, -21), (56, -2)], 0.3)
    assert told(run) == [(0, 0)]


@pytest.mark.parametrize(("at_s", "ms"), [(30, 200), (30, 2000), (38, 1000), (41, 100)])
def test_a_glitch_neither_starts_it_nor_lengthens_it(at_s, ms):
    assert_spans(runs(latching([(at_s, "glitch", CLOSED_PIN, ms)])), [(20, -23)], 0.1)


@pytest.mark.parametrize("stored", [True, False])
def test_a_door_that_is_found_shut_pays_out_no_more_cord(stored):
    assert runs(latching([], start=NIGHT, at=0, stored=stored)) == []


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"open_switch_pin": 18}, "closed_switch_pin: is missing: overrun_s"),
        (ONLY_CLOSED | {"tilt_s": 1}, "overrun_s: does not go with tilt_s"),
        (ONLY_CLOSED | {"overrun_s": -1}, "overrun_s: .*a number from 0 to 60"),
    ],
)
def test_check_refuses(keys, message):
    with pytest.raises(UserError, match=message):
        door(NIGHT, 0, [], **({"overrun_s": 3} | keys))
