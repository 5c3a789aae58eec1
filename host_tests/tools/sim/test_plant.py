"""The simulated motors, wires and ADCs are as harsh as docs/site-file.md says."""

from statistics import mean, stdev

import pytest

from sunward_tools.sim.world.actuator import Actuator
from sunward_tools.sim.world.board import Board
from support import EXAMPLES, command, csv_rows

AXIS = {
    "forward_pin": 10,
    "reverse_pin": 11,
    "active_low": False,
    "angle": [0, 100],
    "travel_s": 100,
    "end_stops": True,
}
EXACT = {"speeds": (1000, 1000)}


def bench(chip="RP2040"):
    events = []
    board = Board(0, chip, lambda *event: events.append(event))
    board.boot()
    return board, events


def run_for(board, pin, ms):
    board.set_level(pin, 1)
    board.sleep(ms)
    board.set_level(pin, 0)
    board.sleep(1000)


@pytest.mark.parametrize(
    ("wind_m_s", "pin", "speed"), [(0, 10, 1), (20, 10, 0.7), (20, 11, -1.15), (60, 10, 0.5)]
)
def test_an_actuator_lags_and_feels_the_wind(wind_m_s, pin, speed):
    board, _ = bench()
    actuator = Actuator(board, "axis", AXIS, 50, EXACT)
    board.blow(wind_m_s)
    board.set_level(pin, 1)
    board.sleep(150)
    assert actuator.position() == 50
    board.sleep(10000)
    assert actuator.position() == pytest.approx(50 + 10 * speed, abs=0.001)


def test_an_actuator_coasts_differently_on_each_run():
    board, events = bench()
    Actuator(board, "axis", AXIS, 0, EXACT)
    for _ in range(60):
        run_for(board, 10, 500)
    offs_ms = [ms for ms, kind, _, level in events if kind == "level" and not level]
    rests_ms = [ms for ms, kind, _, _ in events if kind == "rest"][1:]
    coasts_ms = [rest - off for off, rest in zip(offs_ms, rests_ms, strict=True)]
    assert 50 <= min(coasts_ms) < 70 and 280 < max(coasts_ms) <= 300


@pytest.mark.parametrize(
    ("chip", "floor", "ceiling", "noise"),
    [("RP2040", 0.2, 99.8, 2), ("ESP32", 2.5, 96, 20), ("ESP32C3", -1, 78, 20)],
)
def test_an_adc_is_noisy_and_has_flat_ends(chip, floor, ceiling, noise):
    steps = bench(chip)[0].converter.steps
    middle = [steps(50) for _ in range(4000)]
    assert mean(middle) == pytest.approx(4095 / 2, abs=1)
    assert stdev(middle) == pytest.approx(noise, rel=0.05)
    assert {steps(floor) for _ in range(99)} == {0}
    assert {steps(ceiling) for _ in range(99)} == {4095}


def test_a_glitch_and_a_cut_reach_the_level_and_the_interrupt():
    (board, _), edges = bench(), []
    board.drive_input(5, 0)
    board.interrupts[5] = lambda level: edges.append((board.ms, level, board.input_level(5)))
    board.glitch(5, 30)
    board.sleep(100)
    board.set_wire(5, False)
    board.drive_input(5, 0)
    board.sleep(100)
    board.set_wire(5, True)
    assert edges == [(0, 1, 1), (30, 0, 0), (100, 1, 1), (200, 0, 0)]


def test_a_cut_analog_wire_floats_within_the_range_of_a_working_sensor():
    (board, _), levels = bench(), []
    board.analog[26] = lambda: 80
    board.set_wire(26, False)
    for _ in range(100):
        levels.append(board.analog_level(26))
        board.sleep(997)
    assert levels[0] == 80 and 10 < min(levels) < 25


def actual(site, name, *events, start="2027-06-21T12:00"):
    words = [word for when, event in events for word in ("--at", f"+{when}", event)]
    rows = csv_rows("simulate", site, "--start", start, "--hours", 0.2, "--actual", *words)
    return [float(row["value"]) for row in rows if row["name"] == f"{name}.actual"]


def test_actual_gives_the_start_and_each_rest_of_a_shutter():
    site, shut = EXAMPLES / "shutter.toml", "2027-06-21T01:00"
    assert actual(site, "bedroom", start=shut) == [50, 0]
    welded = (100, "weld bedroom up"), (111, "free bedroom")
    assert actual(site, "bedroom", *welded, start=shut) == [50, 0, 50]
    slow = (99, "speed bedroom 0.5")
    assert actual(site, "bedroom", slow, *welded, start=shut) == [50, 0, 25]


def test_a_welded_axis_runs_to_its_end():
    welded = (600, "weld tracker.rotation forward")
    angles = actual(EXAMPLES / "actuator.toml", "tracker.rotation", welded)
    assert angles[-1] == pytest.approx(45, abs=0.01)


def test_damage_is_printed():
    words = ["--start", "2027-06-21T12:00", "--hours", 0.2, "--at", "+1"]
    words += ["weld tracker.azimuth forward"]
    for more in ([], ["--csv"]):
        _, out, err = command("simulate", EXAMPLES / "two-axis-motors.toml", *words, *more)
        assert "DAMAGE: tracker.azimuth ran into its end" in (err if more else out)


@pytest.mark.parametrize(
    ("event", "error"),
    [
        ("weld tracker.rotation up", "are forward and reverse"),
        ("glitch 10 50", "is no input pin"),
        ("glitch 22", "write it as"),
        ("glitch 22 0", "from 1 to"),
        ("cut 3", "is no input pin"),
        ("speed tracker.rotation 0", "from 0.01 to"),
        ("speed gate 2", "is no shutter or motor axis"),
    ],
)
def test_a_bad_event_is_refused(event, error):
    code, _, err = command("simulate", EXAMPLES / "actuator.toml", "--at", "+1", event)
    assert code and error in err
