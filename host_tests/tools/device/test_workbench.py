"""The timer that stops a motor when the PC falls silent."""

import re
from types import SimpleNamespace

import pytest

from raw_repl import Repl
from sunward_tools.device.workbench import Workbench
from sunward_tools.sim.world.board import Halt
from support import evaluate, on_both

SITE = """board = "{}"
[site]
latitude = 40
longitude = 0
timezone = "UTC"
[tracker]
mount = "single-axis"
[tracker.rotation]
drive = "motor"
forward_pin = 4
reverse_pin = 13
angle = [-45, 45]
travel_s = 120
end_stops = true
"""


@pytest.fixture(params=["pico", "esp32"])
def board(request, tmp_path):
    (tmp_path / "site.toml").write_text(SITE.format(request.param))
    return Repl(tmp_path / "site.toml")


@pytest.fixture
def bench(board):
    bench = Workbench(board)
    bench.wire_motor(board.axis, 8000)
    return bench


@pytest.mark.parametrize("board", ["esp32"], indirect=True)
def test_the_simulated_esp32_stops_at_the_255th_init(board):
    timer = board.sim.modules["machine"].Timer(0)
    for _ in range(254):
        timer.init(timer.ONE_SHOT, 600, print)
    with pytest.raises(Halt):
        timer.init(timer.ONE_SHOT, 600, print)


def test_a_long_run_and_many_short_ones_leave_the_clock_going(board, bench):
    assert bench.travel(1, None, 30000).seconds == pytest.approx(30, abs=0.1)
    for run in range(260):
        bench.travel(run % 2, None, 40)
    assert board.damage() == []


@pytest.mark.parametrize("calls", [1, 2, 3, 4, 5, 300])
def test_a_pulled_cable_stops_the_motor_and_then_the_timer(board, bench, calls):
    for _ in range(calls):
        asked_ms = board.sim.board.ms
        bench.value("keep_running(1)")
    assert board.driven()
    board.sim.board.sleep(asked_ms + 600 - board.sim.board.ms)
    assert not board.driven() and not board.timer_runs()


def test_the_timer_ends_if_the_cable_is_pulled_between_runs(board, bench):
    bench.travel(1, None, 100)
    assert board.timer_runs()
    board.sim.board.sleep(600000)
    assert not board.timer_runs()


def test_a_pc_that_stalls_ends_its_run_and_the_next_is_guarded(board, bench):
    answer = board.exec

    def stalling(command, data_consumer=None):
        if board.driven() and board.sim.board.ms > 2000:
            board.sim.board.sleep(700)
        return answer(command)

    board.exec = stalling
    assert bench.travel(1, None, 30000).stop.name == "LINK_LOST"
    assert sum(event.kind == "level" and event.value for event in board.events) == 1
    board.exec = answer
    bench.value("keep_running(1)")
    assert board.driven()
    board.sim.board.sleep(560)
    assert not board.driven()


ON_THE_BOARD = """
from sunward_tools.sim.world import board, flash, machine, system
world = board.Board(0, "ESP32", lambda *event: None)
world.boot()
world.analog[34] = lambda: 40
modules = system.modules(world, flash.Flash(world))
modules.update(machine=machine.machine(world, machine.Wiring(), 1))
scope = dict(modules, **{name: getattr(modules["machine"], name) for name in %r})
for source in %r:
    exec(source, scope)
for _ in range(300):
    ms, sensor, pressed = eval("keep_running(1)", scope)
print((ms, round(sensor), pressed, world.levels[4]))
world.sleep(560)
print((world.levels[4], eval("keep_running(1, False)", scope)))
"""


@on_both
@pytest.mark.parametrize(("keys", "sensor"), [({"pot_pin": 34}, 40), ({"pulse_pin": 14}, 0)])
def test_the_board_side_code(runtime, keys, sensor):
    sent = []
    bench = Workbench(SimpleNamespace(exec=sent.append))
    axis = {"forward_pin": 4, "reverse_pin": 13, "active_low": False, "normally_closed": False}
    bench.wire_motor(axis | {"first_switch_pin": 27} | keys, 8000)
    # The simulated modules are put in the scope, since an import would find the interpreter's own.
    sources = [re.sub(r"(?m)^(import|from machine) .*", "", source) for source in sent]
    script = ON_THE_BOARD % (["ADC", "Pin", "Timer"], sources)
    assert evaluate(runtime, script) == [(12000, sensor, [False, False], 1), (0, "LINK_LOST")]
