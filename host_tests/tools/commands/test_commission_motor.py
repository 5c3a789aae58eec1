"""`commission` on a motor axis, judged by where the simulated actuator really is."""

import contextlib
import json
import re
import threading
import tomllib

import pytest

from raw_repl import Repl
from sunward_tools.commands import commission
from sunward_tools.device import workbench
from sunward_tools.site import build_site
from support import Run, command, override, printed_changes

HEAD = """board = "{}"
[site]
latitude = 40
longitude = 0
timezone = "UTC"
[clock]
rtc = "ds3231"
[tracker]
mount = "single-axis"
"""
RELAYS = {"forward_pin": 4, "reverse_pin": 5}
BRIDGE = {"run_pin": 4, "direction_pin": 5}
FIRST, LAST, SENSOR, KEY = 13, 14, 26, 27
STOPS = {"end_stops": True}
SWITCHES = {"first_switch_pin": FIRST, "last_switch_pin": LAST}
PULSES = {"pulse_pin": SENSOR, "counts": 600}
POT = {"pot_pin": SENSOR, "pot": [20, 80]}
HOLD = f'hold_when = "key"\n[[input]]\nname = "key"\nsensor = "contact"\npin = {KEY}\n'
# The simulated actuator is 3 % fast forwards, and 3.5 % slow in reverse.
TIMES_S = [20 / 1.03, 20 / 0.965]


class Installer:
    """A person who watches the actuator, answers truly, and presses Enter at an end.

    `mishaps` maps a run's number, from 0 for the first nudge, to how many milliseconds into that
    run something happens, and a function that makes it happen to the simulation.
    """

    def __init__(self, board, mishaps):
        self.board, self.mishaps = board, mishaps
        self.questions, self.runs = [], 0
        self.angle_before = self.angle()

    def angle(self):
        first, last = self.board.axis["angle"]
        return first + (last - first) * self.board.plant.position() / 100

    def watch_a_run(self):
        """Stands in for the event that Enter sets, so that its timing is in simulated time."""
        board, self.enter = self.board.sim.board, threading.Event()
        enter, began_ms, self.angle_before = self.enter, board.ms, self.angle()
        if mishap := self.mishaps.get(self.runs):
            board.at(board.ms + mishap[0], lambda: mishap[1](self.board.sim))
        self.runs += 1

        def look():
            at_an_end = not 0.1 < self.board.plant.position() < 99.9
            stopped = board.ms > began_ms + 900 and not self.board.driven()
            if stopped or (board.ms > began_ms + 3000 and at_an_end and self.must_stop_it()):
                enter.set()
            else:
                board.at(board.ms + 10, look)

        board.at(board.ms + 10, look)
        return enter

    def must_stop_it(self):
        axis, at_last = self.board.axis, self.board.plant.position() > 50
        if ("last_switch_pin" if at_last else "first_switch_pin") in axis:
            return False
        return not (axis["end_stops"] and ("pot" in axis or "counts" in axis))

    def __call__(self, question):
        self.questions.append(question)
        if "Enter" in question:
            assert self.enter.wait(60)
        if found := re.search(r"Did it turn to face bearing (\d+)", question):
            turned = (self.angle() - self.angle_before) * (1 if found[1] == "270" else -1)
            return "n" if abs(turned) < 0.1 else "y" if turned > 0 else "r"
        if found := re.search(r"Is it at (\S+)°", question):
            return "y" if abs(self.angle() - float(found[1])) < 3 else "n"
        return "y"


class Credulous(Installer):
    """One who cannot see the actuator well, and agrees that it is at an end."""

    def __call__(self, question):
        return "y" if "Is it at" in question else super().__call__(question)


class Visit:
    """One run of the command. `found` is what it printed, and `table` the file that it wrote."""

    def __init__(self, table, out, board, person):
        self.table, self.out, self.board, self.questions = table, out, board, person.questions
        self.found = printed_changes(out).get("[tracker.rotation]", {})
        self.times_s = [self.found.get(key) for key in ("travel_s", "reverse_travel_s")]
        self.stored = json.loads(board.sim.flash.files["sunward-state.json"])["values"]

    def edited_site(self):
        return build_site(self.table, "edited", whole_year=False)


@pytest.fixture
def visit(tmp_path, monkeypatch):
    def run(keys, board="pico", crossed=False, at=50, more="", mishaps=(), person=Installer):
        keys = {"drive": "motor", "angle": [-45, 45], "travel_s": 20, **keys}
        text = HEAD.format(board).replace("ds3231", "none") + more + "[tracker.rotation]\n"
        text += "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
        (tmp_path / "site.toml").write_text(text)
        repl = Repl(tmp_path / "site.toml", positions={"tracker.rotation": at})
        repl.plant.reversed = crossed
        installer = person(repl, dict(mishaps))
        monkeypatch.setattr(commission.port, "connect", lambda _: contextlib.nullcontext(repl))
        monkeypatch.setattr(commission, "check_board", lambda *_: "simulated")
        monkeypatch.setattr(workbench, "Event", installer.watch_a_run)
        monkeypatch.setattr("builtins.input", installer)
        code, out, err = command("commission", tmp_path / "site.toml", "--port", "x")
        assert code == 0 and not repl.driven() and repl.damage() == [], out + err
        written = (tmp_path / "site.toml").read_text()
        table = tomllib.loads(written) | {"clock": {"rtc": "ds3231", "sda": 20, "scl": 21}}
        return Visit(table, out, repl, installer)

    return run


@pytest.mark.parametrize("board", ["pico", "esp32"])
@pytest.mark.parametrize("ends", [STOPS, SWITCHES], ids=["stops", "switches"])
@pytest.mark.parametrize("sensor", [PULSES, POT], ids=["pulses", "pot"])
def test_it_measures_a_stroke(visit, board, ends, sensor):
    done = visit(RELAYS | ends | sensor, board)
    assert done.times_s == pytest.approx(TIMES_S, abs=0.15)
    assert done.found.get("counts", 600) == pytest.approx(600, abs=2)
    assert done.found.get("pot", [20, 80]) == pytest.approx([20, 80], abs=0.3)
    assert len(done.found) == 3 and done.stored == {"tracker.rotation.position": 0}


@pytest.mark.parametrize("ends", [STOPS | {"lag_ms": 150}, SWITCHES], ids=["stops", "switches"])
def test_it_times_a_stroke_with_no_sensor(visit, ends):
    assert visit(RELAYS | ends).times_s == pytest.approx(TIMES_S, abs=0.15)


def test_it_sees_a_slow_and_noisy_pot_stop(visit):
    done = visit(RELAYS | STOPS | POT | {"pot": [35, 65], "travel_s": 120}, "esp32", at=10)
    assert done.times_s == pytest.approx([120 / 1.03, 120 / 0.965], rel=0.005)
    assert done.found["pot"] == pytest.approx([35, 65], abs=0.15)


def test_the_timer_ends_with_the_visit(visit):
    assert not visit(RELAYS | SWITCHES).board.timer_runs()


GEOMETRY = {"limits": [-45, 40], "linkage": [[-45, 480], [0, 632], [45, 755]]}


@pytest.mark.parametrize("pins", [RELAYS, BRIDGE], ids=["relays", "bridge"])
@pytest.mark.parametrize(
    "keys",
    [
        {"first_switch_pin": FIRST},
        {"last_switch_pin": LAST} | PULSES,
        SWITCHES | GEOMETRY | {"reverse_travel_s": 30},
        STOPS | POT,
    ],
    ids=["first", "last", "both", "pot"],
)
def test_the_lines_for_crossed_leads_give_a_site_that_points_truly(visit, pins, keys):
    done = visit(pins | keys | {"duty": 1}, crossed=True)
    config = done.edited_site().config
    rest = {"tracker.rotation": done.board.plant.position()}

    def real_actuator(sim):
        """Puts the actuator that was commissioned in the place of the one that the site gives."""
        plant = sim.movers["tracker.rotation"]
        sim.board.listeners.remove(plant.update)
        plant._order = plant._motion = None
        sim._add_actuator(
            "real", done.board.axis, {"positions": {"real": rest["tracker.rotation"]}}
        )
        sim.movers["real"].reversed = True

    state = {"sunward-state.json": done.board.sim.flash.files["sunward-state.json"]}
    actions = [override(0.5, "tracker", "stow")]
    config["tracker"]["stow"] = [20]
    run = Run(config, "2027-06-21T12:00Z", 60, actions, files=state, attach=real_actuator)
    angles = [event.value for event in run.of("angle") if event.subject == "real"]
    assert angles[-1] == pytest.approx(20, abs=2) and not run.of("damage")


@pytest.mark.parametrize(
    ("old", "new", "unguarded"),
    [("first_switch_pin", "last_switch_pin", 45), ("last_switch_pin", "first_switch_pin", -45)],
)
def test_a_lone_switch_is_renamed_when_the_angles_are_reversed(visit, old, new, unguarded):
    done = visit(BRIDGE | {old: FIRST}, crossed=True)
    assert done.found["angle"] == [45, -45] and done.found[new] == FIRST and old not in done.found
    assert f"# Remove {old}" in done.out and f"stop tracker.rotation at {unguarded}°" in done.out
    for question, prompt in zip(done.questions, done.questions[1:], strict=False):
        if "Enter" in prompt:
            assert ("NOTHING WILL STOP IT" in prompt) == (f"at {unguarded}°" in question)


def test_all_that_has_a_direction_is_reversed_even_if_nothing_is_measured(visit):
    class Brief(Installer):
        def __call__(self, question):
            return "n" if "first end" in question else super().__call__(question)

    keys = BRIDGE | SWITCHES | POT | GEOMETRY | {"reverse_travel_s": 30}
    done = visit(keys, crossed=True, person=Brief)
    assert done.stored == {} and done.found == {
        "angle": [45, -45],
        "first_switch_pin": LAST,
        "last_switch_pin": FIRST,
        "pot": [80, 20],
        "travel_s": 30,
        "reverse_travel_s": 20,
    }


@pytest.mark.parametrize("crossed", [False, True])
@pytest.mark.parametrize("at", [0, 100])
@pytest.mark.parametrize("stops", [{}, STOPS], ids=["", "stops"])
def test_an_axis_that_starts_on_a_switch(visit, at, crossed, stops):
    done = visit(RELAYS | SWITCHES | stops | {"travel_s": 60}, crossed=crossed, at=at)
    assert done.times_s == pytest.approx([60 / 1.03, 60 / 0.965], abs=0.3)


@pytest.mark.parametrize(("run", "ms"), [(1, 800), (2, 45), (2, 200), (3, 800)])
@pytest.mark.parametrize("pin", [FIRST, LAST])
def test_a_false_reading_of_a_switch_is_not_an_end(visit, pin, ms, run):
    glitch = {run: (5000, lambda sim: sim.do_glitch(pin, ms))}
    done = visit(RELAYS | SWITCHES | PULSES, mishaps=glitch, person=Credulous)
    assert done.times_s == pytest.approx(TIMES_S, abs=0.2)
    assert done.found["counts"] == pytest.approx(600, abs=2)
    assert (f"GPIO{pin}" in done.out) == (ms > 45)


@pytest.mark.parametrize("after_ms", [5000, 19300, 20000])
@pytest.mark.parametrize("sensor", [PULSES, POT], ids=["pulses", "pot"])
def test_a_glitch_on_the_sensor_changes_nothing(visit, sensor, after_ms):
    glitch = {2: (after_ms, lambda sim: sim.do_glitch(SENSOR, 50))}
    done = visit(RELAYS | STOPS | sensor, "esp32", mishaps=glitch)
    assert done.times_s == pytest.approx(TIMES_S, abs=0.15)
    assert done.found.get("counts", 600) == pytest.approx(600, abs=2)
    assert done.found.get("pot", [20, 80]) == pytest.approx([20, 80], abs=0.3)


@pytest.mark.parametrize(
    ("keys", "pin"),
    [
        (STOPS | PULSES, SENSOR),
        (STOPS | POT, SENSOR),
        (SWITCHES | {"normally_closed": True}, FIRST),
        (SWITCHES | {"normally_closed": True}, LAST),
    ],
    ids=["pulses", "pot", "first", "last"],
)
@pytest.mark.parametrize(("run", "person"), [(1, Installer), (2, Installer), (2, Credulous)])
def test_nothing_is_measured_through_a_cut_wire(visit, keys, pin, run, person):
    done = visit(RELAYS | keys, mishaps={run: (5000, lambda sim: sim.do_cut(pin))}, person=person)
    assert done.found == {} and done.stored == {} and f"GPIO{pin}" in done.out


def test_swapped_switches_are_named(visit):
    def swap(sim):
        inputs = sim.board.inputs
        inputs[FIRST], inputs[LAST] = inputs[LAST], inputs[FIRST]

    done = visit(RELAYS | SWITCHES, mishaps={0: (1, swap)})
    assert done.found == {} and "swap last_switch_pin and first_switch_pin" in done.out


def test_a_jam_is_not_an_end(visit):
    jam = {2: (9000, lambda sim: sim.do_jam("tracker.rotation", True))}
    done = visit(RELAYS | STOPS | PULSES, mishaps=jam)
    assert done.found == {} and done.stored == {} and "jam" in done.out


@pytest.mark.parametrize(
    ("board", "pot", "measured"),
    [("esp32", [0, 100], False), ("esp32-c3", [10, 90], False), ("esp32", [20, 92], True)],
)
def test_a_pot_that_ends_where_the_adc_is_flat(visit, board, pot, measured):
    pin = 1 if board == "esp32-c3" else SENSOR
    done = visit(RELAYS | STOPS | {"pot_pin": pin, "pot": pot}, board, person=Credulous)
    assert "ADC goes flat" in done.out and "series resistors" in done.out
    assert ("pot" in done.found) == measured


def test_figures_that_check_would_refuse_are_not_offered(visit):
    slow = {0: (1, lambda sim: sim.do_speed("tracker.rotation", 0.7))}
    done = visit(RELAYS | STOPS | PULSES | {"counts": 40}, mishaps=slow)
    assert done.found == {} and "between 2 and 200 a second" in done.out


@pytest.mark.parametrize("run", [0, 2])
def test_the_hold_contact_stops_a_run(visit, run):
    turned_ms = []

    def turn_key(sim):
        turned_ms.append(sim.board.ms)
        sim.board.drive_input(KEY, 0)

    done = visit(RELAYS | SWITCHES, more=HOLD, mishaps={run: (700, turn_key)})
    last_ms = max(event.ms for event in done.board.events if event.kind == "level")
    assert 0 <= last_ms - turned_ms[0] <= 50 and "key holds the tracker" in done.out
    assert done.found == {} and done.stored == {}
