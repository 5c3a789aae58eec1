"""Start-up, the watchdog, the LED and the ports' differences, on the simulated board."""

import json
import re

import pytest

from sunward_tools.device.bundle import bundle
from sunward_tools.sim import simulation
from support import ROOT, Run, assert_spans, config_of, on_both, override, status, unix

START = unix("2026-06-21T10:00Z")
CONFIG = config_of(relay=[{"name": "lamp", "on": "08:00 to 20:00", "active_low": True}], system={})
on_each_chip = pytest.mark.parametrize("chip", ["RP2040", "RP2350", "ESP32"])


@on_each_chip
def test_the_watchdog_ends_a_hang(chip):
    run = Run(CONFIG, START, 100, [(20, "hang", 1000), status(90)], chip=chip)
    assert 20000 < run.of("boot")[1].ms <= 28000
    assert (
        run.replies[0]["reset_cause"] == "watchdog"
        and "watchdog" in run.replies[0]["last_fault"][0]
    )


@on_each_chip
def test_the_watchdog_leaves_the_repl_alone(chip):
    run = Run(CONFIG, START, 7200, [(20, "ctrl_c"), (20.01, "ctrl_c")], chip=chip)
    assert len(run.of("boot")) == 1
    assert_spans(run.spans_s("lamp"), [(1, 20)], 0.1)


@on_each_chip
def test_a_crash_loop_ends_in_safe_mode_which_tries_again_after_an_hour(chip):
    actions = [(at_s, "crash") for at_s in (10, 20, 30, 40)]
    run = Run(CONFIG, START, 4000, [*actions, status(100), status(3900)], chip=chip)
    assert_spans(run.spans_s("lamp"), [(1, 10), (13, 20), (23, 30), (33, 40), (3643, 4000)], 0.5)
    assert "safe mode" in run.replies[0]["faults"][0] and run.replies[1]["faults"] == []
    assert "simulated crash" in run.replies[0]["last_fault"][0]
    assert len(run.of("write")) == 1


def test_rare_crashes_do_not_add_up():
    run = Run(CONFIG, START, 9000, [(at_s, "crash") for at_s in range(1000, 9000, 1000)])
    assert len(run.spans("lamp")) == 9


@pytest.mark.parametrize(
    ("actions", "flashes"),
    [([], 1), ([(0, "flat_battery")], 2), ([(5, "chip", "bus_error", -1)], 3)],
)
def test_the_led(actions, flashes):
    lit_ms = [
        e.ms for e in Run(CONFIG, START, 100, actions).of("level") if e.subject == "LED" and e.value
    ]
    groups = sum(b - a > 1000 for a, b in zip(lit_ms, lit_ms[1:], strict=False) if a > 70000)
    assert round(sum(ms > 70000 for ms in lit_ms) / (groups + 1)) == flashes


def spoiled(**changes):
    return json.dumps({**CONFIG, **changes})


@on_both
@pytest.mark.parametrize(
    ("text", "reason", "idled"),
    [
        ("", "not JSON", False),
        (spoiled()[:200], "not JSON", False),
        ("[1]", "table of keys", False),
        (spoiled(relay=7), "relay:", False),
        (spoiled(version=2), "version", True),
        (spoiled(site={"latitude": 99, "longitude": 0}), "site.latitude", True),
        (spoiled(site={"zone_rule": "Mars"}), "POSIX", True),
        (spoiled(relay=[{**CONFIG["relay"][0], "on": ["dusk"]}]), "expected 'to'", True),
    ],
    ids=range(8),
)
def test_an_unusable_configuration_keeps_outputs_safe_and_says_why(runtime, text, reason, idled):
    run = Run(CONFIG, START, 30, [status(20)], runtime, files={"sunward.json": text})
    assert [change.value for change in run.changes] == ["off"] * idled
    assert reason in run.replies[0]["faults"][0] and len(run.of("boot")) == 1


def test_a_stamped_configuration_is_checked_again_once_it_has_changed():
    text = bundle({**CONFIG, "clock": {**CONFIG["clock"], "not_before": 0}})[
        "sunward.json"
    ].decode()
    for stored, faults in ((text, 0), (text.replace("59.3293", "99.3293"), 1)):
        run = Run(CONFIG, START, 30, [status(20)], files={"sunward.json": stored})
        assert len(run.replies[0]["faults"]) == faults and len(run.spans("lamp")) == 1 - faults


def test_nothing_that_is_typed_disturbs_it():
    lines = [
        "hello",
        "#{",
        '#{"do": 5}',
        '#{"do": "override"}',
        '#{"do": "jog"}',
        '#{"do": "set-time", "time": 1.5}',
        "#{" + "é" * 9000,
    ]
    run = Run(CONFIG, START, 60, [(i + 1, "type", line + "\r") for i, line in enumerate(lines)])
    assert [set(reply) for reply in run.replies] == [{"error", "id"}] * 6
    assert_spans(run.spans_s("lamp"), [(0, 60)])


def test_the_simulated_esp32_has_the_ports_traps():
    """So that firmware which passes on it has avoided them."""
    sim = simulation.simulation(
        simulation.scenario_for(CONFIG, START, 10, chip="ESP32"), lambda _: None
    )
    sim.board.boot()
    machine, time = sim.modules["machine"], sim.modules["time"]
    assert (time.time(), time.gmtime(0)[0]) == (0, 2000)
    with pytest.raises(RuntimeError):
        machine.PWM(machine.Pin(18), freq=50, duty_ns=0)
    machine.PWM(machine.Pin(18), freq=50)
    assert sim.board.pulses_us[18] == pytest.approx(10000, abs=10)
    with pytest.raises(OSError, match="19"):
        machine.I2C(0, machine.Pin(21), machine.Pin(22)).readfrom_mem(0x50, 0, 1)
    with pytest.raises(BaseException, match="^$"):
        machine.UART(1, 9600)
    assert not sim.board.running


@pytest.mark.parametrize("board", ["esp32", "esp32-s3", "esp32-c3"])
def test_an_esp32_gives_no_stray_pulse_and_keeps_its_time_through_a_reset(board):
    config = config_of(clock={}, board=board, tracker={})
    run = Run(
        config, START, 600, [(5, "send", {"do": "set-time", "time": START + 5}), (30, "reset")]
    )
    assert run.pulses("azimuth")[0][0] >= START + 5 and run.pulses("azimuth")[1].max() <= 2500
    assert run.errors().max() < 0.75


def line_of(text):
    file, number = re.search(r" at ([\w/]+\.py):(\d+)", text).groups()
    return (ROOT / "firmware/sunward" / file).read_text().splitlines()[int(number) - 1]


def test_status_names_the_file_and_line_of_a_crash_and_of_a_stopped_part():
    actions = [(10, "crash"), status(20), (30, "break_pin", 14, True), override(31, "lamp", "off")]
    crashed, stopped = Run(CONFIG, START, 50, [*actions, status(40)]).replies
    assert "self._poll.poll(ms)" in line_of(crashed["last_fault"][0])
    assert "self._pin.value(" in line_of(stopped["faults"][0])


def test_every_output_says_why():
    shutter = {"name": "blind", "travel_s": 5, "shade": {"azimuth": [90, 270]}}
    config = config_of(relay=[{"name": "a"}, {"name": "b"}], shutter=[shutter], tracker={})
    parts = Run(config, START, 60, [override(5, "b", "on"), status(50)]).replies[0]["parts"]
    assert {name: part["why"] for name, part in parts.items()} == {
        "a": "outside its windows",
        "b": "a command",
        "blind": "shading",
        "tracker": "following its target",
    }
