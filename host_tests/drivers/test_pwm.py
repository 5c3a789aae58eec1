"""PWM outputs at their least duty, and when the firmware hands the board over."""

import pytest

from support import Run, config_of, on_both, override, unix

NOON = unix("2027-06-21T11:00Z")


def dimmer(board, active_low, **settings):
    pin = {"pico": 20, "esp32": 25}.get(board, 7)
    lamp = {"name": "lamp", "pin": pin, "active_low": active_low, "on": "06:00 to 07:00"}
    return config_of(board=board, dimmer=[lamp | settings])


def levels(run, name="lamp"):
    return [change.value for change in run.changes if change.name == name]


@pytest.mark.parametrize("board", ["pico", "esp32", "esp32-s3", "esp32-c3"])
@pytest.mark.parametrize("active_low", [False, True])
@pytest.mark.parametrize("gamma", [2.2, 3])
def test_the_lowest_level_gives_light_and_zero_none(board, active_low, gamma):
    actions = [override(5, "lamp", "1"), override(10, "lamp", "0")]
    dark, lowest, dark_again = levels(
        Run(dimmer(board, active_low, gamma=gamma), NOON, 15, actions)
    )
    assert dark == dark_again == 0 and 0 < lowest < 0.1


@on_both
@pytest.mark.parametrize("board", ["pico", "esp32"])
@pytest.mark.parametrize("active_low", [False, True])
def test_a_dimmer_is_dark_from_a_soft_reset_until_the_firmware_runs_again(
    runtime, board, active_low
):
    actions = [override(5, "lamp", "on"), (20, "soft_reset", 60)]
    run = Run(dimmer(board, active_low), NOON, 100, actions, runtime)
    assert len(run.of("soft_reset")) == 1 and len(run.of("boot")) == 1
    assert levels(run) == [0, 100, 0, 100] and run.said.count("sunward:") == 0
    assert run.value("lamp", NOON + 21) == run.value("lamp", NOON + 80) == 0


def test_the_simulated_soft_reset_lights_a_dimmer_that_is_left_to_the_pwm_hardware():
    def attach(simulation):
        simulation.board.at(5000, simulation.board.soft_reset)

    assert levels(Run(dimmer("esp32", True), NOON, 10, attach=attach)) == [0, 100]


@pytest.mark.parametrize("board", ["pico", "esp32"])
def test_servo_pins_are_low_at_the_repl(board):
    config = config_of(board=board, tracker={})
    run = Run(config, NOON, 30, [(20, "soft_reset", 60)])
    pins = [config["tracker"][axis]["pin"] for axis in ("azimuth", "elevation")]
    assert {e.subject: e.value for e in run.of("level")} == dict.fromkeys(pins, 0)
