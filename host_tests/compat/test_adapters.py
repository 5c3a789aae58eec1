"""Programs that use the superseded classes of release 0.2, as they were written for it.

Each script gives the same results on that release, so it imports only by the old paths.
"""

import pytest

from support import evaluate, on_both, unix

NOON = unix("2027-06-21T12:00Z")
BOARD = f"""
from sunward.clock.keeper import Clock
from sunward.task import Context

class Flash:
    dirty = urgent = False
    fault = None
    def __init__(self): self.values = {{}}
    def get(self, key): return self.values.get(key)
    def put(self, key, value, urgent=False): self.values[key] = value

class Utc:
    def offset(self, t): return 0
    def to_utc(self, t): return t

clock = Clock(0)
clock.set("manual", {NOON})
context = Context(clock, Utc(), Flash())
"""
MOTOR = (
    BOARD
    + """
from sunward.tracker.feedback import Counted, Timed
from sunward.tracker.motor import Motor
from sunward.tracker.stroke import Stroke

class Bridge:
    def __init__(self): self.runs = []
    def run(self, way): self.runs.append([way, clock.ms, None])
    def stop(self):
        if self.runs and self.runs[-1][2] is None:
            self.runs[-1][2] = clock.ms
    def lengths_s(self): return [(way, round((off - on) / 1000)) for way, on, off in self.runs]

settings = {"angle": [-45, 45], "travel_s": 90, "lag_ms": 0, "duty": 1, "end_stops": True}
bridge = Bridge()

def motor_with(feedback):
    stroke = Stroke(context, "axis", settings, None)
    return Motor(context, "axis", settings, stroke, bridge, feedback, [None, None])

def go(motor, angle):
    while True:
        if motor.run:
            wait_ms = motor.advance(clock.ms, True)
        else:
            wait_ms = motor.start(angle, 0, False)
            if not wait_ms:
                return wait_ms
        clock.advance(wait_ms)
"""
)
OUTPUT = (
    BOARD
    + """
from sunward.outputs.locks import Lock, Locks
from sunward.outputs.override import Override
from sunward.outputs.relay import Relay
from sunward.schedule.grammar import parse_window
from sunward.schedule.plan import Plan

class Pin:
    def set(self, on): self.on = on

class Input:
    name, fault, measured, on = "gale", None, True, False
    def locking(self): return self.on

gale = Input()
relay = Relay(context, "lamp", Plan(context, [parse_window("13:00 to 14:00")]), Pin(), 0)

def settle():
    while not relay.step(): pass
    return relay.on
"""
)


@on_both
def test_a_motor_homes_runs_and_stores_its_position(runtime):
    script = """
motor = motor_with(Timed(settings))
print((go(motor, 20), round(motor.angle), bridge.lengths_s()))
again = Stroke(context, "axis", settings, None)
print((round(again.angle(again.position)), again.doubt > 0, again.adrift, again.at(0)))
motor.tell(-10)
print((round(motor.angle), motor.stroke.doubt, motor.describe()["state"]))
"""
    # Homing runs for 1.15 strokes of 90 s. The motor then turns a degree a second.
    assert evaluate(runtime, MOTOR + script) == [
        (0, 20, [(1, 104), (0, 25)]),
        (20, True, 0, 0.5),
        (-10, 0, "at rest"),
    ]


@on_both
def test_a_stalled_motor_gives_up_after_three_tries_until_it_is_forgiven(runtime):
    script = """
settings["counts"] = 900
motor = motor_with(Counted(settings, lambda: 0))
motor.tell(0)
for _ in range(4):
    print((go(motor, 20), motor.given_up(), motor.waiting, len(bridge.runs)))
    clock.advance(61000)
motor.forgive()
print((motor.given_up(), go(motor, 20), len(bridge.runs), "stalled" in motor.fault))
"""
    assert evaluate(runtime, MOTOR + script) == [
        (None, False, "about to try again", 1),
        (None, False, "about to try again", 2),
        (None, True, "gave up until tomorrow", 3),
        (None, True, "gave up until tomorrow", 3),
        (False, None, 4, True),
    ]


def test_the_released_builder_gives_a_motor_on_its_pins():
    script = """
import sys

class machine:
    PWM = None
    class Pin:
        OUT, levels = 1, {}
        def __init__(self, number, mode, value):
            self.number = number
            self.value(value)
        def value(self, level): self.levels[self.number] = int(level)

sys.modules["machine"] = sys.modules["time"] = machine
from sunward.startup.motors import motor

axis = motor(context, "axis", dict(settings, forward_pin=10, reverse_pin=11, active_low=False))
axis.tell(0)
clock.advance(2000)
print((axis.start(20, 0, False) > 0, machine.Pin.levels))
clock.advance(5000)
axis.safe()
print((round(axis.angle), machine.Pin.levels))
"""
    assert evaluate("float32", MOTOR + script) == [(True, {10: 1, 11: 0}), (5, {10: 0, 11: 0})]


def test_a_run_that_is_called_off_puts_the_record_back():
    script = """
motor = motor_with(Timed(settings))
motor.tell(0)
clock.advance(2000)
context.store.dirty = True
motor.start(18, 0, False)
print(context.store.get("axis.position"))
motor.call_off()
print((context.store.get("axis.position"), bridge.runs))
"""
    assert evaluate("cpython", MOTOR + script) == [60, (50, [])]


@on_both
def test_a_tracker_drives_a_released_motor(runtime):
    script = """
from sunward.tracker.motor_drive import MotorDrive
from sunward.tracker.targets import SingleAxis

motor = motor_with(Timed(settings))
motor.tell(0)
drive = MotorDrive([motor], 10, False)
keys = {"mount": "single-axis", "deadband": 2, "park": [30], "stow": [0], "park_below": 0}
drive.tracker = tracker = SingleAxis(context, keys, drive)
tracker.obey("park")
while clock.ms < 60000:
    clock.advance(tracker.step())
print((tracker.doing, round(motor.angle), bridge.lengths_s()))

from sunward.outputs.override import Override

tracker.keep(Override(tracker.service, None, None))
print(tracker.held())
"""
    assert evaluate(runtime, MOTOR + script) == [("park", 30, [(1, 30)]), True]


@on_both
@pytest.mark.parametrize(
    ("at_switch", "most_ms", "outcome", "ran_s"),
    [
        ("False", 99000, "ARRIVED", 9),
        ("False", 4000, "CUT_SHORT", 4),
        ("end == 1 and clock.ms > 2000", 99000, "AT_SWITCH", 2),
        ("end == 0 and clock.ms > 3000", 99000, "WRONG_WAY", 3),
    ],
)
def test_how_a_run_ends(runtime, at_switch, most_ms, outcome, ran_s):
    script = f"""
from sunward.tracker.feedback import WRONG_WAY
from sunward.tracker.motor_run import ARRIVED, AT_SWITCH, CUT_SHORT, Run

run = Run(bridge, Timed(settings), lambda end: {at_switch}, 1, 0.1, {most_ms})
run.start(clock.ms)
wait_ms = 1
while wait_ms:
    wait_ms = run.step(clock.ms)
    clock.advance(wait_ms)
run.stop(clock.ms, "too late")
print((run.outcome == {outcome}, bridge.lengths_s(), round(90 * run.moved)))
"""
    assert evaluate(runtime, MOTOR + script) == [(True, [(1, ran_s)], ran_s)]


@on_both
def test_released_locks_force_a_relay_and_refuse_its_commands(runtime):
    script = """
relay.locks = locks = Locks([Lock(gale, "on", 1)], [])
print((settle(), locks.apply(relay), locks.why(), locks.admit(relay, 0)))
gale.on = True
print((settle(), locks.apply(relay) > 0, relay.value, relay.lock is locks.acting(), locks.why()))
try:
    locks.admit(relay, 0)
except ValueError as error:
    print(repr(str(error)))
gale.on = gale.measured = False
print((locks.apply(relay) > 0, relay.value, locks.waiting, locks.why()))
"""
    assert evaluate(runtime, OUTPUT + script) == [
        (False, None, None, None),
        (True, True, 1, True, "locked (on) by gale"),
        "lamp is locked (on) by gale",
        (True, None, True, "waiting for its inputs"),
    ]


@on_both
def test_a_released_override_lasts_for_its_seconds_or_until_the_next_change(runtime):
    script = """
timed = Override(1, clock.now, 60)
print((timed.apply(relay, False), relay.value, timed.ends(relay), timed.storable(relay), timed[2]))
clock.advance(60000)
print((timed.apply(relay, False), Override(1, None, None).storable(relay)))
relay.keep(Override(1, clock.now, None))
print((settle(), relay.override.ends(relay), relay.override.apply(relay, True) > 0))
clock.advance(7200000)
print((settle(), relay.override))
"""
    assert evaluate(runtime, OUTPUT + script) == [
        (60000, 1, NOON + 60, [1, NOON, 60], 60),
        (None, None),
        (True, NOON + 3600, True),
        (False, None),
    ]


@on_both
def test_a_shutters_values_still_read_as_numbers(runtime):
    script = """
from sunward.outputs.slats import Slatted

settings = {"name": "blind", "travel_s": 20, "tilt_s": 1, "dead_time_ms": 500}
blind = Slatted(context, settings, Plan(context, [], full=100), [Pin(), Pin()], [None, None])
print((blind.parse("stop") == -1, blind.parse("tilt 30") == 31101))
blind.command(36060, 60)
override = blind.override
print((blind.value, override.value == 36060, override.ends(blind), override.storable(blind)[1:]))
"""
    assert evaluate(runtime, OUTPUT + script) == [
        (True, True),
        (36060, True, NOON + 60, [NOON, 60]),
    ]
