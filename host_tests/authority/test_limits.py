"""Locks that limit an output, and what is left when a lock ends, judged at the pins."""

import json

import pytest

from support import (
    BERLIN,
    HOUR,
    Run,
    assert_spans,
    config_of,
    on_both,
    override,
    press,
    status,
    unix,
)

NOON, NIGHT = unix("2027-06-21T10:00Z"), unix("2027-06-21T21:00Z")
INPUTS = [{"name": name, "sensor": "contact", "pin": pin} for name, pin in (("a", 16), ("b", 17))]
WALL = {"up_button_pin": 20, "down_button_pin": 21}


def blind(
    start, at, actions, lock, seconds=200, runtime="cpython", known=True, inputs=INPUTS, **keys
):
    """It takes 20 s to open, and is open from 08:00 to 20:00."""
    shutter = {"name": "blind", "travel_s": 20, "open": "08:00 to 20:00", "lock": lock, **keys}
    values = {"blind.position": at, "blind.tilt": 100 * (at == 100)} if known else {}
    files = {"sunward-state.json": json.dumps({"version": 1, "values": values})}
    config = config_of(BERLIN, input=inputs, shutter=[shutter])
    run = Run(config, start, seconds, actions, runtime, files=files, shutters_at=at)
    assert run.of("damage") == [] and "stopped:" not in run.said
    return run


def lamp(start, actions, lock, seconds=200, **keys):
    dimmer = {"name": "lamp", "pin": 18, "on": "08:00 to 18:00", "level": 80, "gamma": 1}
    config = config_of(BERLIN, input=INPUTS, dimmer=[dimmer | {"lock": lock} | keys])
    return Run(config, start, seconds, actions)


def on(at_s, name="a"):
    return at_s, "measure", name, "on"


def off(at_s, name="a"):
    return at_s, "measure", name, "off"


def look(at_s):
    return at_s, "look", "blind"


def positions(run):
    return pytest.approx([event.value[0] for event in run.of("position")], abs=1.5)


def runs(run):
    """Each as its start and its length, negative for down."""
    ups = [(on, off - on) for on, off in run.spans_s("blind.up")]
    return sorted(ups + [(on, on - off) for on, off in run.spans_s("blind.down")])


@on_both
def test_a_command_is_clamped_says_so_and_is_finished_when_the_limit_ends(runtime):
    actions = [on(0), override(10, "blind", "20"), status(30), look(30), off(50), look(90)]
    run = blind(NOON, 100, actions, {"when": "a", "at_least": 80}, runtime=runtime)
    answer, found = run.replies
    part, why = found["parts"]["blind"], "limited (at least 80) by a"
    assert positions(run) == [80, 20]
    assert (answer["limited_to"], answer["warning"]) == (80, f"blind is {why}")
    assert (part["control"], part["why"]) == ("lock", why)
    assert part["demands"] == [
        {"source": "lock", "limit": "at_least", "value": 80, "why": why},
        {"source": "person", "value": 20, "why": "a command"},
        {"source": "schedule", "value": 100, "why": "in a window"},
    ]


def test_a_limit_that_changes_nothing_leaves_the_control_with_the_person():
    actions = [on(0), override(10, "blind", "90"), status(30)]
    [found] = blind(NOON, 100, actions, {"when": "a", "at_least": 80}).replies
    assert [found["parts"]["blind"][key] for key in ("state", "control")] == [90, "person"]


@pytest.mark.parametrize(
    ("limit", "ends_at"),
    [({"forbid": "closing"}, 50), ({"at_least": 30}, 30), ({"at_least": 80}, 80)],
)
def test_a_limit_stops_a_run_that_is_under_way(limit, ends_at):
    actions = [override(10, "blind", "close"), on(20), look(100)]
    assert positions(blind(NOON, 100, actions, {"when": "a"} | limit)) == [ends_at]


def test_forbid_starts_nothing_and_leaves_the_other_way_free():
    actions = [on(0), override(50, "blind", "10"), look(90), override(100, "blind", "open")]
    run = blind(
        NOON, 40, [*actions, look(140), off(150), look(190)], {"when": "a", "forbid": "opening"}
    )
    assert runs(run)[0][0] == pytest.approx(50, abs=0.1) and positions(run) == [10, 10, 100]


@pytest.mark.parametrize(
    ("start", "limit", "first_run", "ends_at"),
    [
        (NIGHT, {"at_least": 20}, "up", 20),  # Left alone, it would home at the nearer end.
        (NOON, {"at_most": 80}, "down", 80),
        (NIGHT, {"forbid": "closing"}, None, 50),
        (NOON, {"forbid": "opening"}, None, 50),
        (NOON, {"at_least": 20, "at_most": 80}, None, 50),
    ],
)
def test_homing_obeys_a_limit(start, limit, first_run, ends_at):
    run = blind(start, 50, [on(0), look(100)], {"when": "a"} | limit, known=False)
    directions = ["up" if length_s > 0 else "down" for _, length_s in runs(run)]
    assert directions[:1] == ([first_run] if first_run else []) and positions(run) == [ends_at]


def test_a_limit_stops_homing_that_is_under_way():
    run = blind(NIGHT, 90, [on(4), look(100)], {"when": "a", "at_least": 30}, known=False)
    [(_, stopped_s), *_] = run.spans_s("blind.down")
    assert stopped_s == pytest.approx(4, abs=0.2)
    assert positions(run) == [30]


@pytest.mark.parametrize("lock", [{"forbid": "closing"}, {"at_least": 100}, {"value": "open"}])
def test_schedule_only_leaves_a_person_free(lock):
    actions = [on(0), look(40), override(50, "blind", "30"), look(90)]
    run = blind(NIGHT, 100, actions, {"when": "a", "schedule_only": True} | lock)
    assert positions(run) == [100, 30] and run.replies == []


@pytest.mark.parametrize(("order", "ends_at"), [(1, 60), (-1, 100)])
def test_the_first_lock_has_the_last_word(order, ends_at):
    locks = [{"when": "a", "at_most": 60}, {"when": "b", "value": "open"}][::order]
    assert positions(blind(NIGHT, 0, [on(10), on(10, "b"), look(90)], locks)) == [ends_at]


def test_a_lock_that_stops_does_not_bring_in_one_that_was_standing_aside():
    locks = [{"when": "a", "value": "open", "schedule_only": True}, {"when": "b", "value": "stop"}]
    run = blind(NOON, 100, [override(10, "blind", "close"), on(50), on(60, "b")], locks)
    assert run.spans("blind.up") == []


@pytest.mark.parametrize(
    ("start", "at", "limit", "ends_at"),
    [
        (NIGHT, 0, {"at_least": 50}, 100),
        (NOON, 100, {"at_most": 50}, 0),
        (NIGHT, 100, {"forbid": "closing"}, 100),
    ],
)
def test_a_single_button_takes_the_way_that_a_limit_leaves_free(start, at, limit, ends_at):
    run = blind(start, at, [on(0), *press(50, 20), look(90)], {"when": "a"} | limit, button_pin=20)
    assert positions(run) == [ends_at]


def jammed(start, at, actions, lock):
    actions = [(0, "jam", "blind", True), *actions, status(280)]
    return blind(start, at, actions, lock, 290, open_switch_pin=18, closed_switch_pin=19)


def test_a_jam_is_found_in_a_run_that_a_limit_has_started():
    locks = [{"when": "a", "at_least": 80}, {"when": "b", "value": "stop"}]
    run = jammed(NIGHT, 0, [on(0), on(0, "b")], locks)
    assert len(runs(run)) == 1 and "end switch" in run.replies[0]["faults"][0]


def test_a_limit_that_comes_and_goes_gives_a_jammed_door_no_extra_tries():
    changes = [change for at_s in range(60, 240, 20) for change in (on(at_s), off(at_s + 5))]
    assert len(runs(jammed(NIGHT, 100, changes, {"when": "a", "forbid": "closing"}))) == 1


def test_a_limit_waits_for_a_lock_that_has_not_been_read():
    slow = {"name": "slow", "sensor": "contact", "pin": 15, "on_delay_s": 8}
    locks = [{"when": "slow", "value": "close"}, {"when": "a", "at_least": 80}]
    run = blind(NIGHT, 0, [on(0), on(0, "slow")], locks, inputs=[*INPUTS, slow])
    assert runs(run) == []


def test_a_stopped_door_that_is_moved_during_a_power_cut_stays_there():
    actions = [override(10, "blind", "stop"), (50, "power_cut", 30), (60, "move", "blind", 0)]
    assert runs(blind(NOON, 100, actions, [], open_switch_pin=18, closed_switch_pin=19)) == []


def test_the_middle_of_a_rocker_stops_a_run_from_before_a_reset():
    actions = [(10, "input", 21, 0), (15, "power_cut", 2), (22, "input", 21, 1)]
    run = blind(NOON, 100, actions, [], tilt_s=1.5, rocker=True, **WALL)
    assert run.spans_s("blind.down")[-1][1] == pytest.approx(22, abs=0.15)


def test_a_rocker_that_goes_to_the_middle_during_a_lock_does_not_resume_its_run():
    actions = [(10, "input", 21, 0), on(15), (40, "input", 21, 1), off(100), look(190)]
    run = blind(NOON, 100, actions, {"when": "a", "value": "open"}, rocker=True, **WALL)
    assert positions(run) == [100]


@on_both
def test_a_lock_does_not_trust_a_position_from_a_flash_that_has_missed_a_run(runtime):
    actions = [(5, "flash_full", True), override(10, "blind", "close"), (50, "power_cut", 5)]
    lock = {"when": "a", "value": "open"}
    assert positions(blind(NOON, 100, [*actions, on(100), look(190)], lock, 200, runtime)) == [100]


@pytest.mark.parametrize("coils", [{}, {"off_pin": 3}], ids=["toggle", "two coils"])
def test_a_latching_relay_doubts_a_flash_that_has_missed_a_pulse(coils):
    relay = {"name": "pump", "pin": 2, "pulse_ms": 50, "on": [], **coils}
    relay["lock"] = {"when": "a", "value": "off"}
    actions = [(20, "flash_full", True), override(30, "pump", "on"), (40, "power_cut", 5), on(60)]
    run = Run(config_of(input=INPUTS, relay=[relay]), NOON, 100, [*actions, status(90)])
    if coils:
        assert run.spans_s("pump.off")[-1][0] == pytest.approx(60, abs=1)
    else:
        assert any("may be inverted" in fault for fault in run.replies[0]["faults"])


def test_a_limit_needs_no_trusted_time():
    actions = [(0, "flat_battery"), on(10), look(90)]
    assert positions(blind(NOON, 0, actions, {"when": "a", "at_least": 70})) == [70]


@on_both
@pytest.mark.parametrize("cut", [[], [(70, "power_cut", 5)], [(55, "power_cut", 5)]])
@pytest.mark.parametrize("lock", [{"value": "open"}, {"at_least": 90}])
def test_a_shutter_that_was_stopped_by_its_button_goes_back_there_after_a_lock(runtime, lock, cut):
    actions = [*press(10, 21), *press(22, 21), look(40), on(50), *cut, look(110), off(120)]
    run = blind(NOON, 100, [*actions, look(190)], {"when": "a"} | lock, runtime=runtime, **WALL)
    assert positions(run) == [40, lock.get("at_least", 100), 40]


@pytest.mark.parametrize("last", ["stop", "tilt 60"])
def test_a_venetian_blind_goes_back_to_its_position_and_tilt_after_a_lock(last):
    actions = [override(10, "blind", "close"), override(20, "blind", "stop")]
    actions += [override(25, "blind", last), look(40), on(50), off(100), look(190)]
    run = blind(NOON, 100, actions, {"when": "a", "value": "open"}, tilt_s=1.5)
    before, after = (event.value for event in run.of("position"))
    assert 40 < before[0] < 60 and after == pytest.approx(before, abs=3)


@pytest.mark.parametrize("pin", [20, 21])
@pytest.mark.parametrize("held_s", [10, 0.5])
def test_a_venetian_blind_stops_when_its_rocker_goes_to_the_middle(pin, held_s):
    start, at = (NIGHT, 0) if pin == 20 else (NOON, 100)
    actions = [(10, "input", pin, 0), (10 + held_s, "input", pin, 1)]
    run = blind(start, at, actions, [], tilt_s=1.5, rocker=True, **WALL)
    assert_spans(runs(run), [(10, held_s if pin == 20 else -held_s)], 0.15)


@pytest.mark.parametrize("reading", ["on", None], ids=["hot", "broken"])
@pytest.mark.parametrize(
    ("start", "lock", "level"),
    [(NIGHT, {"at_most": 30}, 0), (NOON, {"at_most": 30}, 30), (NIGHT, {"value": "30"}, 30)],
)
def test_at_most_never_raises_a_level_and_a_value_still_forces(start, lock, level, reading):
    run = lamp(start, [(10, "measure", "a", reading)], {"when": "a"} | lock)
    assert run.value("lamp", start + 100) == pytest.approx(level, abs=0.1)


def test_a_limit_clamps_a_ramp():
    run = lamp(NOON - 4 * HOUR, [on(0)], {"when": "a", "at_most": 30}, 700, ramp_min=10)
    levels = [run.value("lamp", run.start + at_s) for at_s in (75, 150, 300, 690)]
    assert levels == pytest.approx([10, 20, 30, 30], abs=0.3)


@pytest.mark.parametrize(
    ("shade", "why_at_13", "why_at_22"),
    [
        ({"azimuth": [120, 240], "position": 0}, "shading", "outside its windows"),
        ({"azimuth": [120, 240], "position": 30}, "shading", "outside its windows"),
        ({"azimuth": [120, 240], "position": 0, "tilt": 0}, "shading", "outside its windows"),
        ({"azimuth": [300, 330], "position": 0}, "in a window", "outside its windows"),
    ],
)
def test_the_reason_comes_from_the_demand_and_not_from_the_value(shade, why_at_13, why_at_22):
    shutter = {"name": "blind", "travel_s": 20, "tilt_s": 1.5, "open": "08:00 to 15:00"}
    config = config_of(BERLIN, shutter=[shutter | {"shade": shade}])
    run = Run(config, NOON, 10 * HOUR + 10, [status(HOUR), status(10 * HOUR)])
    assert [reply["parts"]["blind"]["why"] for reply in run.replies] == [why_at_13, why_at_22]
