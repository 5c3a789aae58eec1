"""Choosing and keeping the time, judged at the simulated pins."""

import json

import numpy as np
import pytest

from support import STOCKHOLM, Run, assert_spans, config_of, on_both, status, sun_events, unix

NIGHT = [{"name": "lamp", "on": "sunset to sunrise"}]
BOTH = {"rtc": "ds3231", "gps": True}
EVENING = unix("2026-09-23T15:00Z")
[SUNRISE], [SUNSET] = sun_events(STOCKHOLM, EVENING)
DARK = int(SUNSET) + 3600


def lamp(clock, start, seconds, actions=(), **extras):
    return Run(config_of(clock=clock, relay=NIGHT), start, seconds, actions, **extras)


@on_both
@pytest.mark.parametrize("model", ["ds3231", "ds1307", "pcf8563"])
def test_cold_start_with_a_dead_battery_and_a_slow_gps(runtime, model):
    actions = [
        (0, "flat_battery"),
        (0, "gps", "fix", False),
        status(300),
        (600, "gps", "fix", True),
    ]
    actions += [status(700), (800, "gps", "connected", False), (900, "power_cut", 60), status(1000)]
    run = lamp({"rtc": model, "gps": True}, DARK, 1200, actions, runtime=runtime)
    assert_spans(run.spans_s("lamp"), [(604.5, 900), (960, 1200)], 1)
    assert [reply["source"] for reply in run.replies] == [None, "gps", "rtc"]
    assert "battery" in run.replies[0]["faults"][0] and run.replies[1]["faults"] == []
    assert len(run.of("chip_set")) == 1


@pytest.mark.long
@pytest.mark.parametrize(
    ("clock", "source", "within_s"), [(BOTH, "rtc", 2), ({"gps": True}, "board", 55)]
)
def test_gps_lost_for_a_month(clock, source, within_s):
    days = 30
    actions = [(600, "gps", "connected", False), status(days * 86400 - 5)]
    config = config_of(clock=clock, relay=NIGHT, system={"led": False})
    run = Run(config, EVENING, days * 86400, actions, drift_ppm=20)  # 52 s in the month
    sunrises, sunsets = sun_events(STOCKHOLM, EVENING, days * 24)
    assert_spans(run.spans("lamp"), list(zip(sunsets, sunrises, strict=True)), within_s)
    [reply] = run.replies
    assert reply["source"] == source and reply["faults"] == ["gps: GPS is silent"]
    assert (
        reply["confirmed_s_ago"] < 61 if source == "rtc" else reply["confirmed_s_ago"] > 29 * 86400
    )


def test_a_step_forward_across_sunset():
    run = lamp({"rtc": "ds3231"}, SUNSET - 3600, 1800, [(600, "clock_step", 7200)])
    [(on_s, off_s)] = run.spans_s("lamp")
    assert 600 < on_s < 670 and off_s == 1800


def test_a_step_back_across_sunset():
    run = lamp(BOTH, SUNSET - 600, 9000, [(800, "clock_step", -7200)])
    (on, off), (again, _) = run.spans("lamp")
    assert (on, again) == pytest.approx((SUNSET, SUNSET + 7200), abs=2)
    assert 800 < off - run.start < 800 + 920  # at the next look at the GPS


@pytest.mark.parametrize("start_s", range(58, 68))
def test_a_five_second_step_back_causes_no_chatter(start_s):
    run = lamp({"rtc": "ds3231"}, SUNSET - start_s, 300, [(30, "clock_step", -5), status(200)])
    assert len(run.spans("lamp")) == 1
    assert run.replies[0]["time"] == pytest.approx(run.start + 195, abs=1)


@pytest.mark.parametrize("at_s", range(900, 912))
def test_wild_gps_readings_do_not_step_the_clock(at_s):
    actions = [(at_s, "gps", "error_s", 36000), (at_s + 2.5, "gps", "error_s", 0), status(990)]
    run = lamp({"gps": True}, SUNSET - 7200, 1000, actions)
    assert run.spans("lamp") == []
    assert run.replies[0]["time"] == pytest.approx(run.start + 990, abs=1)


def test_a_wild_chip_reading_does_not_step_the_clock():
    actions = [(60, "chip", "error_ms", 36000000), (61, "chip", "error_ms", 0), status(63)]
    run = lamp({"rtc": "ds3231"}, SUNSET - 7200, 100, actions)
    assert run.spans("lamp") == []
    assert run.replies[0]["confirmed_s_ago"] < 2  # it was read at once again


def test_a_stuck_chip_is_not_followed():
    run = lamp(
        {"rtc": "ds3231"}, SUNSET - 900, 1000, [(100, "chip", "stuck_at", int(SUNSET) - 800)]
    )
    assert_spans(run.spans("lamp"), [(SUNSET, run.end)])
    assert "does not keep pace" in run.said


@pytest.mark.parametrize("chip", ["RP2040", "ESP32"])
@pytest.mark.parametrize(
    ("name", "bad", "good"),
    [("bus_error", -1, 0), ("bus_error", 110, 0), ("forced", {1: 0x7A}, {})],
)
def test_a_failed_chip_is_reported_and_used_again(chip, name, bad, good):
    actions = [(0, "chip", name, bad), status(50), (100, "chip", name, good), status(150)]
    actions += [(200, "chip", name, bad), status(900), (1000, "chip", name, good), status(1100)]
    run = lamp({"rtc": "ds3231"}, DARK, 1200, actions, chip=chip)
    assert_spans(run.spans_s("lamp"), [(101, 1200)])
    assert [reply["source"] for reply in run.replies] == [None, "rtc", "board", "rtc"]
    assert [len(reply["faults"]) for reply in run.replies] == [1, 0, 1, 0]


def test_the_gps_outranks_the_chip_and_sets_it_rarely():
    run = lamp(BOTH, EVENING, 3 * 86400, [(0, "chip", "error_ms", -400000)], drift_ppm=30)
    assert run.spans("lamp")[0] == pytest.approx((SUNSET, SUNRISE), abs=2)
    assert len(run.of("chip_set")) == 1


def test_a_chip_in_twelve_hour_mode():
    run = lamp({"rtc": "ds1307"}, SUNSET - 60, 120, [(0, "chip", "twelve_hour", True)])
    assert_spans(run.spans("lamp"), [(SUNSET, run.end)])


def test_a_gps_that_has_rolled_over():
    run = lamp({"gps": True}, DARK, 60, [(0, "gps", "error_s", -1024 * 7 * 86400), status(50)])
    assert run.replies[0]["time"] == pytest.approx(DARK + 50, abs=1)
    assert run.replies[0]["parts"]["gps"]["sentences"]["rollover"] > 0


@pytest.mark.parametrize("baud", [4800, 38400, 115200])
def test_the_baud_rate(baud):
    clock = {"gps": True, "gps_baud": baud}
    assert_spans(lamp(clock, DARK, 60).spans_s("lamp"), [(4, 60)])
    assert lamp(clock, DARK, 60, [(0, "gps", "baud", 9600)]).spans("lamp") == []


def test_coordinates_come_from_the_gps_and_are_remembered():
    config = config_of({"timezone": "Europe/Stockholm"}, BOTH, relay=NIGHT)
    actions = [
        (0, "gps", "fix", False),
        (100, "gps", "fix", True),
        (5000, "gps", "connected", False),
    ]
    run = Run(config, DARK, 6000, [*actions, (5500, "power_cut", 10)], place=[59.3293, 18.0686])
    assert_spans(run.spans_s("lamp"), [(101, 5500), (5510, 6000)])
    [write] = run.of("write")
    assert np.allclose(json.loads(write.value)["values"]["location"], [59.3293, 18.0686])


@on_both
@pytest.mark.parametrize("chip", ["RP2040", "RP2350", "ESP32"])
def test_a_time_set_by_hand_lasts_until_the_power_goes(runtime, chip):
    actions = [(100, "send", {"do": "set-time", "time": DARK + 100}), (200, "hang", 20)]
    actions += [status(300), (400, "crash"), status(500), (600, "power_cut", 5), status(700)]
    run = lamp({}, DARK, 800, actions, runtime=runtime, chip=chip)
    assert_spans(run.spans_s("lamp"), [(100, 205), (205, 400), (402, 600)], 4)
    assert [reply["time"] for reply in run.replies[:2]] == pytest.approx(
        [DARK + 300, DARK + 500], abs=2
    )
    assert [reply["source"] for reply in run.replies] == ["board", "board", None]


def test_setting_the_time_by_hand_revives_the_chip():
    actions = [
        (0, "flat_battery"),
        (10, "send", {"do": "set-time", "time": DARK + 10}),
        (12, "power_cut", 8),
    ]
    assert_spans(
        lamp({"rtc": "ds3231"}, DARK, 60, actions).spans_s("lamp"), [(10, 12), (20, 60)], 0.5
    )


def test_the_picos_reset_date_is_never_trusted():
    assert lamp({}, "2020-12-31T20:00Z", 600).spans("lamp") == []
