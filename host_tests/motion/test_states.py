"""The motor's state machine: every pair of state and event, its timers, and its diagram."""

import re
from types import SimpleNamespace

import pytest

from sunward.motion import _states
from sunward.motion._controller import MotorController
from support import ROOT

# The design, written out again: a row for each state, and a column for each event. A dot is a pair
# that cannot arise.
EVENTS = """RUN_REQUESTED SAVED SAVE_FAILED STOP_REQUESTED TARGET_REACHED END_SWITCH_REACHED
CAME_TO_REST TIMER_EXPIRED FAULT FINAL_FAULT RETRIES_RESET""".split()
GRID = """
I  IDLE               S . . . . . . . W X .
S  SAVING             . R R I . . . . . . .
R  RUNNING            . . . C C C . . C . .
C  COASTING           . . . . . . D . . . .
D  DEAD_TIME          . . . . . . . I W X .
W  WAITING_TO_RETRY   . . . . . . . D W X D
X  RETRIES_EXHAUSTED  . . . . . . . . . X D
"""
ROWS = [line.split() for line in GRID.strip().splitlines()]
STATES = {letter: state for letter, state, *_ in ROWS}
NEXT = {
    (state, event): STATES.get(letter)
    for _, state, *letters in ROWS
    for event, letter in zip(EVENTS, letters, strict=True)
}
PATHS = {
    "DEAD_TIME": "",
    "IDLE": "TIMER_EXPIRED",
    "SAVING": "TIMER_EXPIRED RUN_REQUESTED",
    "RUNNING": "TIMER_EXPIRED RUN_REQUESTED SAVED",
    "COASTING": "TIMER_EXPIRED RUN_REQUESTED SAVED TARGET_REACHED",
    "WAITING_TO_RETRY": "FAULT",
    "RETRIES_EXHAUSTED": "FINAL_FAULT",
}


class Bench:
    """A controller in a given state, with a dead time of 1 s and pauses of 5 s and 15 s."""

    def __init__(self, state):
        self.clock, self.powered = SimpleNamespace(ms=0), False
        self.motor = MotorController(self.clock, self, 1000, (5000, 15000))
        for event in PATHS[state].split():
            self.send(event)
        assert self.motor.state == state

    def run(self, direction):
        self.powered = True

    def stop(self):
        self.powered = False

    def send(self, event):
        if event in ("SAVED", "SAVE_FAILED"):
            self.motor.start(1, event == "SAVED")
        else:
            self.motor.handle(event)

    def state_after(self, ms):
        self.clock.ms += ms
        self.motor.check_timers()
        return self.motor.state


def test_the_grid_has_every_state_and_event():
    names = {name for name in vars(_states) if name.isupper()} - {"TRANSITIONS"}
    assert names == {*STATES.values(), *EVENTS}


@pytest.mark.parametrize(("state", "event"), NEXT)
def test_each_pair(state, event):
    bench = Bench(state)
    if NEXT[state, event]:
        bench.send(event)
        assert bench.motor.state == NEXT[state, event]
        assert bench.powered == (NEXT[state, event] == "RUNNING")
    else:
        with pytest.raises(RuntimeError, match=f"state {state} .* event {event}$"):
            bench.send(event)
        assert not bench.powered


@pytest.mark.parametrize("state", STATES.values())
def test_a_halt_leaves_it_off_and_able_to_run_again(state):
    bench = Bench(state)
    bench.motor.halt()
    bench.motor.reset_retries()
    assert not bench.powered and bench.state_after(1001) == "IDLE"


def test_the_whole_dead_time_follows_a_run_whatever_resets_the_retries():
    bench = Bench("COASTING")
    bench.clock.ms = 7000
    bench.send("CAME_TO_REST")
    bench.motor.count_failure()
    bench.motor.reset_retries()
    assert [bench.state_after(ms) for ms in (1000, 1)] == ["DEAD_TIME", "IDLE"]


def test_each_failure_has_its_pause_and_one_more_exhausts_the_retries():
    bench = Bench("IDLE")
    for pause_ms in (5000, 15000):
        bench.motor.count_failure()
        assert [bench.state_after(ms) for ms in (pause_ms - 1, 1)] == ["WAITING_TO_RETRY", "IDLE"]
    bench.motor.count_failure()
    assert bench.state_after(10**9) == "RETRIES_EXHAUSTED"


def test_the_manuals_diagram_is_the_table():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    [diagram] = re.findall(r"(?s)```mermaid\nstateDiagram-v2\n(.*?)```", page)
    first, *arrows = [line.strip() for line in diagram.splitlines()]
    drawn = []
    for arrow in arrows:
        state, target, events = re.fullmatch(r"(\w+) --> (\w+): (.+)", arrow).groups()
        drawn += [((state, event), target) for event in events.split(", ")]
    assert sorted(drawn) == sorted(_states.TRANSITIONS.items())
    assert first == "[*] --> " + MotorController(SimpleNamespace(ms=0), None, 0, ()).state
