"""Quirks of real hardware that the simulator models: resets, sleep, bounce and a stuck I2C bus."""

import pytest

from sunward_tools.sim import simulation
from support import DAY, Run, assert_spans, config_of, on_both, status, unix

START = unix("2026-06-21T10:00Z")
LAMP = [{"name": "lamp", "on": "08:00 to 20:00", "active_low": True}]


@pytest.mark.parametrize("watchdog", [True, False])
@pytest.mark.parametrize(
    ("event", "cause"),
    [(("hang", 20), "watchdog"), (("panic",), "panic"), (("brown_out",), "brown-out")],
)
def test_an_esp32_keeps_the_time_that_it_noted_and_names_the_cause(event, cause, watchdog):
    config = config_of(clock={}, board="esp32", system={"led": False, "watchdog": watchdog})
    actions = [(5, "send", {"do": "set-time", "time": START + 5}), (DAY, *event), status(DAY + 60)]
    [found] = Run(config, START, DAY + 99, actions).replies
    assert found["time"] == pytest.approx(START + DAY + 60, abs=4)  # its calendar is 285 s out
    if watchdog or cause != "watchdog":
        assert found["reset_cause"] == cause and cause in found["last_fault"][0]


def test_a_panic_is_not_hidden_by_an_older_fault_even_after_a_power_cut():
    actions = [(10, "crash"), (1000, "panic"), status(1010), (1100, "power_cut", 5), status(1200)]
    run = Run(config_of(board="esp32"), START, 1300, actions)
    assert ["panic" in reply["last_fault"][0] for reply in run.replies] == [True, True]


def test_an_esp32_that_browns_out_at_the_repl_trusts_no_time():
    actions = [(5, "send", {"do": "set-time", "time": START + 5}), (10, "ctrl_c")]
    actions += [(50000, "brown_out"), status(50010)]
    assert Run(config_of(clock={}, board="esp32"), START, 50020, actions).replies[0]["time"] is None


@pytest.mark.parametrize("baud", [9600, 115200])
def test_a_pico_hears_its_gps_after_sleeping(baud):
    config = config_of(clock={"gps": True, "gps_baud": baud}, system={"low_power": True})
    [found] = Run(config, START, 4000, [status(3900)]).replies
    assert (found["source"], found["faults"]) == ("gps", [])


@pytest.mark.parametrize("board", ["esp32-s3", "esp32-c3"])
def test_outputs_are_held_through_sleep_and_still_switch(board):
    relay = {"name": "lamp", "on": "12:10 to 12:20", "active_low": True}
    sections = {"relay": [relay], "tracker": {"release": True}, "system": {"low_power": True}}
    run = Run(config_of(board=board, **sections), START, 1800, [(400, "panic")])
    assert run.of("damage") == [] and run.of("end")[0].value > 900000
    assert_spans(run.spans_s("lamp"), [(600, 1200)])


@pytest.mark.parametrize("board", ["pico", "esp32"])
@pytest.mark.parametrize("closed_share", [0.05, 0.4, 0.95])
@pytest.mark.parametrize(("speed", "factor"), [(3, 0.667), (10, 0.667), (35, 0.667), (12, 0.1)])
def test_a_bouncing_reed_gives_the_true_wind(board, closed_share, speed, factor):
    if closed_share != 0.4 and speed / factor > 50:
        closed_share = 0.5 + (closed_share - 0.5) * 0.7  # a phase outlasts its own bounce
    config = config_of(board=board, tracker={"wind": {"sensor": "pulse", "m_s_per_hz": factor}})
    run = Run(config, START, 20, [(1, "wind", speed, closed_share), status(19)])
    assert run.replies[0]["parts"]["wind"]["speed_m_s"] == pytest.approx(speed, abs=0.2)


@on_both
@pytest.mark.parametrize("chip", ["RP2040", "ESP32"])
def test_a_bus_that_the_chip_holds_is_freed(runtime, chip):
    actions = [(0, "chip", "holds_sda", 9), (100, "chip", "holds_sda", 5), status(900)]
    run = Run(config_of(relay=LAMP), START, 1000, actions, runtime, chip=chip)
    assert_spans(run.spans_s("lamp"), [(1, 1000)], 0.2)
    assert (run.replies[0]["source"], run.replies[0]["faults"]) == ("rtc", [])


@pytest.mark.parametrize("model", ["pcf8563", "ds3231"])
@pytest.mark.parametrize("error_ms", [-70900, -70500, -70100])
def test_a_chip_is_set_to_a_fraction_of_a_second(model, error_ms):
    actions = [
        [0, "chip", "error_ms", error_ms],
        [9, "send", {"do": "set-time", "time": START + 9}],
    ]
    scenario = simulation.scenario_for(config_of(clock={"rtc": model}), START, 20, actions=actions)
    sim = simulation.simulation(scenario, lambda _: None)
    sim.run()
    assert abs(sim.wiring.chip.error_ms) < 20 and not sim.wiring.chip.stuck_at


def test_wifi_recovers_from_a_failed_first_start():
    actions = [(0, "network", "failed_starts", 1), status(100)]
    run = Run(config_of(board="esp32", wifi={"ssid": "home"}), START, 110, actions)
    assert run.replies[0]["parts"]["wifi"]["state"] == "joined" and "radio failed" in run.said
