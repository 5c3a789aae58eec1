"""Inputs, and the conditions and locks that hang on them, judged at the pins."""

import json

import pytest

from sunward_tools.errors import UserError
from sunward_tools.site import build_site
from support import (
    BERLIN,
    EXAMPLES,
    HOUR,
    Run,
    assert_spans,
    config_of,
    csv_rows,
    on_both,
    override,
    press,
    status,
    unix,
)

NOON = unix("2027-06-21T10:00Z")
GALE = {
    "name": "gale",
    "sensor": "anemometer",
    "pin": 22,
    "above": 11,
    "release": 8,
    "on_delay_s": 2,
    "off_delay_s": 60,
}
CONTACT = {"name": "Öl stand", "sensor": "contact", "pin": 21}
FROST = {"name": "frost", "sensor": "ds18b20", "pin": 21, "below": 0}
BRIGHT = {"name": "bright", "sensor": "analog", "pin": 26, "above": 60, "release": 50}
REMOTE = {"name": "rain", "sensor": "mqtt", "topic": "weather/rain", "stale_min": 1}
ONLINE = {"board": "pico-w", "wifi": {"ssid": "a"}, "mqtt": {"host": "broker"}}
AWNING = {
    "name": "awning",
    "travel_s": 10,
    "open": [],
    "lock": {"when": "gale", "value": "open"},
    "button_pin": 20,
}


def shown(source, actions, seconds=200, runtime="cpython", **more):
    """`yes` and `no` follow the input, and `locked` its lock."""
    name = source["name"]
    relays = [
        {"name": "yes", "on": f"00:00 to 24:00 if {name}"},
        {"name": "no", "on": f"00:00 to 24:00 if not {name.upper()}"},
        {"name": "locked", "lock": {"when": name.lower(), "value": "ON"}},
    ]
    config = config_of(
        input=[source], relay=relays, **(ONLINE if "topic" in source else {}), **more
    )
    return Run(config, NOON, seconds, actions, runtime, broker=True)


@on_both
@pytest.mark.parametrize(
    ("source", "true", "false", "within_s"),
    [
        (CONTACT, 1, 0, 0.2),
        (CONTACT | {"normally_closed": True}, "on", "off", 0.2),
        (BRIGHT, 61, 49, 1.1),
        (FROST, -10.5, 0.5, 11),
        (REMOTE, 1, 0, 1),
        (GALE | {"on_delay_s": 0, "off_delay_s": 0}, 12, 7, 2.1),
    ],
)
def test_each_sensor_true_false_and_broken(runtime, source, true, false, within_s):
    name = source["name"]
    actions = [
        (30, "measure", name, true),
        status(55),
        (60, "measure", name, false),
        (90, "measure", name, None),
        status(190),
    ]
    run = shown(source, actions, runtime=runtime)
    assert_spans(run.spans_s("yes"), [(30, 60)], within_s)
    (_, first), (again, broke) = run.spans_s("no")
    assert (first, again) == pytest.approx((30, 60), abs=within_s) and 90 <= broke < 152
    assert_spans(run.spans_s("locked"), [(30, 60), (broke, 200)], within_s)
    lit, broken = run.replies
    assert lit["parts"][name]["state"] == "on" and lit["parts"]["locked"]["control"] == "lock"
    assert lit["parts"][name]["value"] == pytest.approx(1 if true == "on" else true, abs=0.4)
    assert broken["parts"][name]["state"] == "broken" and broken["faults"][0].startswith(name)


def test_the_lock_after_a_fault_outlasts_two_resets():
    actions = [(10, "measure", "frost", None), (50, "measure", "frost", 8)]
    actions += [(70, "power_cut", 5), (120, "power_cut", 5)]
    run = shown(FROST | {"off_delay_s": 100}, actions, 300)
    assert run.spans_s("locked")[-1] == pytest.approx((125, 227), abs=3)


def test_a_sensor_that_cannot_start_is_a_broken_one():
    run = shown(GALE, [(0, "measure", "gale", None)], 20)
    assert run.spans("yes") == run.spans("no") == [] and run.value("locked", run.end) == "on"


def test_an_analog_input_on_an_esp32_and_a_cut_wire():
    actions = [
        (0, "measure", "bright", 55),
        (30, "measure", "bright", 90),
        (60, "measure", "bright", 0),
    ]
    run = shown(BRIGHT | {"pin": 35, "valid": [2, 98]}, actions, 90, board="esp32")
    assert_spans(run.spans_s("yes"), [(30, 60)])
    assert "not valid" in run.said and run.value("locked", run.end) == "on"
    assert run.said.count("not valid") == 1  # however noisy the reading


@pytest.mark.parametrize("trouble", ["power_losses", "spoiled_reads"])
def test_85_degrees_and_a_bad_crc_are_not_readings(trouble):
    hot = {"name": "hot", "sensor": "ds18b20", "pin": 21, "above": 30}
    actions = [
        (0, "thermometer", 21, trouble, 1),
        (50, "thermometer", 21, trouble, 2),
        (100, "thermometer", 21, trouble, 999),
    ]
    run = shown(hot, actions)
    assert run.spans("yes") == [] and 100 < run.spans_s("locked")[0][0] < 120


def test_a_conversion_delays_no_output():
    actions = [override(20 + n * 1.3, "yes", ("on", "off")[n % 2]) for n in range(20)]
    assert_spans(
        shown(FROST, actions, 60).spans_s("yes"),
        [(20 + n * 2.6, 21.3 + n * 2.6) for n in range(10)],
        0.07,
    )


def test_delays_start_afresh_so_a_passing_cloud_moves_nothing():
    levels = [(10, 70), (100, 55), (110, 70), (400, 55), (500, 10), (1300, 70), (1400, 10)]
    run = shown(
        BRIGHT | {"on_delay_s": 120, "off_delay_s": 900},
        [(at_s, "measure", "bright", level) for at_s, level in levels],
        2400,
    )
    assert_spans(run.spans_s("yes"), [(230, 2300)])


def awning(actions, seconds=400, **keys):
    config = config_of(input=[GALE], shutter=[AWNING | keys])
    return Run(
        config,
        NOON,
        seconds,
        actions,
        shutters_at=0,
        files={"sunward-state.json": json.dumps({"version": 1, "values": {"awning.position": 0}})},
    )


def test_an_awning_comes_in_within_seconds_and_refuses_every_command():
    words = ("close", "stop", "40", "auto")
    actions = [
        (50, "wind", 14),
        *(override(55 + i, "awning", word) for i, word in enumerate(words)),
        *press(60, 20),
    ]
    run = awning([*actions, (100, "wind", 9), status(110), (200, "wind", 3)])
    assert_spans(run.spans_s("awning.up"), [(53, 64)], 1.1)
    assert_spans(run.spans_s("awning.down"), [(261, 272)], 1.1)
    *refusals, found = run.replies
    assert [reply["error"] for reply in refusals] == ["awning is locked (open) by gale"] * 4
    assert "button refused: awning is locked (open) by gale" in run.said
    assert [found["parts"]["awning"][key] for key in ("control", "why")] == [
        "lock",
        "locked (open) by gale",
    ]


def test_a_lock_needs_no_time_and_outlasts_a_reset():
    actions = [
        (0, "flat_battery"),
        override(5, "awning", "close"),
        (50, "wind", 14),
        (70, "wind", 0),
        (80, "power_cut", 10),
    ]
    actions += [override(at_s, "awning", "close") for at_s in (90.01, 145, 155)]
    run = awning(actions)
    assert len(run.spans("awning.up")) == 1 and len(run.replies) == 2
    assert_spans(run.spans_s("awning.down"), [(155, 166)])


def test_after_a_reset_in_a_new_gale_it_does_not_go_out_first():
    config = config_of(input=[GALE], shutter=[AWNING])
    assert Run(config, NOON, 60, [(0, "wind", 14)]).spans("awning.down") == []


def test_a_person_comes_back_after_the_lock_and_the_first_lock_wins():
    locks = [{"when": "gale", "value": "off"}, {"when": "frost", "value": "on"}]
    config = config_of(input=[GALE, FROST], relay=[{"name": "a", "lock": locks}])
    actions = [
        override(10, "a", "on", 500),
        (50, "wind", 14),
        (60, "measure", "frost", -3),
        (70, "wind", 0),
    ]
    assert_spans(
        Run(config, NOON, 700, [*actions, (300, "measure", "frost", 5)]).spans_s("a"),
        [(10, 53), (131, 510)],
    )


def test_frost_holds_a_door():
    door = {
        "name": "door",
        "travel_s": 10,
        "open": "12:10 to 20:00",
        "lock": {"when": "frost", "value": "stop"},
    }
    actions = [(100, "measure", "frost", -3), (HOUR, "measure", "frost", 2)]
    run = Run(config_of(input=[FROST], shutter=[door]), NOON, 2 * HOUR, actions)
    assert_spans(run.spans_s("door.up"), [(HOUR, HOUR + 11)], 11)


def test_a_panel_tips_off_its_snow_but_not_in_wind_or_under_a_hold():
    tracker = {
        "park": [180, 10],
        "lock": {"when": "frost", "value": "park"},
        "wind": {"sensor": "pulse", "hold_min": 0.5},
    }
    config = config_of(input=[FROST, GALE | {"above": 20}], tracker=tracker)
    actions = [
        (50, "measure", "frost", -3),
        override(100, "tracker", "track"),
        (101, "send", {"do": "jog", "angles": [99, 9]}),
    ]
    actions += [
        (150, "wind", 15),
        (200, "wind", 0),
        override(300, "tracker", "hold"),
        (310, "wind", 15),
        override(400, "tracker", "auto"),
    ]
    run = Run(config, NOON, 450, actions)
    leans = [run.angles("elevation", NOON + at_s) for at_s in (40, 140, 199, 290, 390, 449)]
    assert leans == pytest.approx([53, 10, 90, 10, 10, 90], abs=1)
    assert [reply["error"] for reply in run.replies] == ["tracker is locked (park) by frost"] * 2


def test_one_sensor_serves_two_inputs():
    inputs = [FROST, {"name": "heat", "sensor": "ds18b20", "pin": 21, "above": 30}]
    relays = [{"name": name, "on": f"00:00 to 24:00 if {name[1:]}"} for name in ("_frost", "_heat")]
    run = Run(
        config_of(input=inputs, relay=relays),
        NOON,
        200,
        [(50, "measure", "heat", 35), (100, "measure", "heat", -1)],
    )
    assert_spans(run.spans_s("_heat") + run.spans_s("_frost"), [(50, 100), (100, 200)], 11)


def test_a_condition_does_not_end_a_command():
    config = config_of(input=[CONTACT], relay=[{"name": "a", "on": "11:00 to 13:00 if öl stand"}])
    actions = [override(10, "a", "on"), (100, "input", 21, 0), (200, "input", 21, 1)]
    assert_spans(Run(config, NOON, HOUR + 99, actions).spans_s("a"), [(10, HOUR)])


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        (
            {"input": [GALE], "relay": [{"name": "a", "on": "dusk to dawn if gail"}]},
            "no input is named gail; there are: gale",
        ),
        (
            {"relay": [{"name": "a", "lock": {"when": "b", "value": "on"}}]},
            r"lock\[1\].when: no input",
        ),
        (
            {"input": [GALE], "relay": [{"name": "a", "lock": {"when": "gale", "value": "open"}}]},
            "one of auto, on, off",
        ),
        (
            {"input": [GALE], "shutter": [AWNING | {"lock": {"when": "gale", "value": "tilt 4"}}]},
            "tilt_s: is missing",
        ),
        ({"input": [GALE | {"release": 12}]}, "must not be above 11"),
        ({"input": [GALE | {"below": 3}]}, "does not go with above"),
        ({"input": [CONTACT | {"above": 3}]}, "only on or off"),
        ({"input": [CONTACT | {"sensor": "analog", "pin": 26}]}, "above: is missing"),
        ({"input": [BRIGHT | {"pin": 21}]}, "cannot measure a voltage"),
        ({"input": [CONTACT, FROST]}, "already used"),
        ({"input": [REMOTE]}, r"needs an \[mqtt\]"),
        ({"input": [GALE], "relay": [{"name": "Gale"}]}, "is taken"),
        (ONLINE | {"board": "esp32", "input": [GALE | {"pin": 36}]}, "false pulses"),
        (ONLINE | {"board": "esp32", "input": [BRIGHT]}, "cannot measure a voltage"),
    ],
)
def test_check_refuses(sections, message):
    with pytest.raises(UserError, match=message):
        config_of(**sections)


def test_check_warns_of_an_unused_input_and_of_shade_with_no_delay():
    blind = {"name": "a", "travel_s": 9, "shade": {"facing": 180, "when": "bright"}}
    table = {
        "site": BERLIN,
        "clock": {"rtc": "ds3231"},
        "input": [GALE, BRIGHT],
        "shutter": [blind],
    }
    unused, cloud = build_site(table, "").warnings
    assert "no lock, window or shade names this input" in unused and "passing cloud" in cloud


def test_simulate_takes_inputs():
    events = ["--at", "+60", "input hot 30", "--at", "+200", "status"]
    rows = csv_rows(
        "simulate",
        EXAMPLES / "aquarium.toml",
        "--start",
        "2027-06-21T12:00",
        "--hours",
        0.1,
        *events,
    )
    duties = [float(row["value"]) for row in rows if row["name"] == "tank"]
    assert duties == pytest.approx([0, 100 * 0.8**2.2, 100 * 0.3**2.2], abs=0.01)
    assert json.loads(rows[-1]["value"])["parts"]["fan"]["state"] == "on"
