"""Dimmers, judged by their duty."""

import numpy as np
import pytest

from sunward_tools.device.bundle import waiting_main
from sunward_tools.errors import UserError
from support import BERLIN, HOUR, Run, config_of, on_both, override, press, status, unix

SEVEN = unix("2027-01-04T07:00+01")
TANK = {"name": "tank", "pin": 18, "on": "08:00 to 10:00", "level": 80, "ramp_min": 20}


def tank(actions=(), runtime="cpython", sections=None, **keys):
    return Run(
        config_of(BERLIN, dimmer=[TANK | keys], **(sections or {})),
        SEVEN,
        4 * HOUR,
        actions,
        runtime,
    )


def levels(run, minutes, gamma=2.2):
    return [100 * (run.value("tank", run.start + 60 * at) / 100) ** (1 / gamma) for at in minutes]


@on_both
@pytest.mark.parametrize("active_low", [False, True])
def test_ramps_are_a_function_of_the_time(runtime, active_low):
    run = tank([(68 * 60, "power_cut", 60), (169 * 60, "reset")], runtime, active_low=active_low)
    minutes = [59, 65, 68.5, 69.1, 80.1, 120, 159.9, 170, 175, 180.1]
    assert levels(run, minutes) == pytest.approx([0, 20, 0, 36.4, 80, 80, 80, 40, 20, 0], abs=0.2)
    assert run.value("tank", run.start + 2 * HOUR) == pytest.approx(100 * 0.8**2.2, abs=0.002)


@pytest.mark.parametrize(("board", "pin", "bits"), [("pico", 18, 16), ("esp32-c3", 3, 13)])
def test_steps_are_too_small_to_see_even_at_low_levels(board, pin, bits):
    duties = (
        np.array([change.value for change in tank(sections={"board": board}, pin=pin).changes])
        / 100
    )
    lightness = np.where(duties > 0.008856, 116 * np.cbrt(duties) - 16, 903.3 * duties)  # CIE L*
    assert np.abs(np.diff(lightness)).max() < 0.2
    assert duties[duties > 0].min() == pytest.approx(2**-bits, abs=1e-6)


def test_windows_that_touch_make_one_spell_and_a_short_one_never_gets_there():
    run = tank(on=["07:30 to 08:00", "08:00 to 09:00", "10:00 to 10:20"], gamma=1)
    assert levels(run, [40, 60, 110, 190], 1) == pytest.approx([40, 80, 40, 40], abs=0.2)


def test_commands_act_at_once_and_auto_rejoins_the_ramp():
    actions = [
        override(600, "tank", "35"),
        status(610),
        override(1200, "tank", "on"),
        *press(1800, 20),
    ]
    run = tank(
        [*actions, override(3900, "tank", "auto"), status(4200), override(4300, "tank", "101")],
        button_pin=20,
    )
    assert levels(run, [10.01, 20.01, 30.01, 70]) == pytest.approx([35, 80, 0, 40], abs=0.2)
    person, ramping, refusal = run.replies
    assert [person["parts"]["tank"][key] for key in ("state", "control")] == [35, "person"]
    assert ramping["parts"]["tank"]["why"] == "ramping" and "0 to 100" in refusal["error"]


def test_it_is_dark_in_a_crash_and_a_deployment_and_keeps_the_board_awake():
    run = tank([(2 * HOUR, "crash")], sections={"system": {"low_power": True}}, active_low=True)
    assert run.value("tank", run.start + 2 * HOUR + 1) == 0 and run.of("damage") == []
    assert run.of("end")[0].value > 1000 * HOUR and b"Pin(18, Pin.OUT, value=1)" in waiting_main(
        run.config
    )


@pytest.mark.parametrize(
    ("board", "pins", "message"),
    [
        ("pico", [0], "shares a PWM"),
        ("pico", [2, 18], "shares a PWM output"),
        ("pico2", [1], "shares a PWM"),
        ("esp32-c3", [3, 4, 5, 6, 10], "only 6 PWM channels"),
    ],
)
def test_check_knows_the_pwm_units(board, pins, message):
    with pytest.raises(UserError, match=message):
        config_of(board=board, tracker={}, dimmer=[{"name": f"d{pin}", "pin": pin} for pin in pins])


def test_a_servos_neighbour_shares_its_frequency_and_two_dimmers_may():
    tracker = {"mount": "single-axis"}
    with pytest.raises(UserError, match="PWM frequency with the servo on GPIO16"):
        config_of(tracker=tracker, dimmer=[TANK | {"pin": 17}])
    config = config_of(tracker=tracker, dimmer=[TANK, TANK | {"name": "moon", "pin": 19}])
    assert Run(config, SEVEN + 2 * HOUR, 60).of("damage") == []


def test_a_clock_that_is_set_back_starts_no_ramp_in_mid_window():
    """After the reset at 09:20 it has looked back only as far as 09:00."""
    back = {"do": "set-time", "time": SEVEN + 125 * 60}
    run = tank([(140 * 60, "reset"), (150 * 60, "send", back)])
    assert levels(run, [149, 151, 160]) == pytest.approx([80, 80, 80], abs=0.2)
