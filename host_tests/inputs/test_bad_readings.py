"""Readings that a sensor cannot truly give, and single false ones."""

import pytest

from support import Run, config_of, on_both, status, unix

NOON = unix("2027-06-21T10:00Z")
FROST = {"sensor": "ds18b20", "pin": 21, "below": 0}
GALE = {"sensor": "anemometer", "pin": 21, "above": 11}
BRIGHT = {"sensor": "analog", "pin": 26, "above": 60, "valid": [2, 98]}
CONTACT = {"sensor": "contact", "pin": 21}
ONLINE = {"board": "pico-w", "wifi": {"ssid": "a"}, "mqtt": {"host": "broker"}}


def locked(source, actions, seconds=100, runtime="cpython", **more):
    """A relay that is on while the input locks it."""
    relay = {"name": "locked", "lock": {"when": "a", "value": "on"}}
    config = config_of(input=[{"name": "a", **source}], relay=[relay], **more)
    return Run(config, NOON, seconds, actions, runtime, broker=True)


def locked_from_s(run):
    """When the lock began, which must have been once and for good."""
    [(on_s, off_s)] = run.spans_s("locked")
    assert off_s == run.end - run.start
    return on_s


def noise(at_s, pin, seconds, period_ms=2):
    """A burst of edges, as a motor's lead induces in a wire beside it."""
    count = round(1000 * seconds / period_ms)
    return [(at_s + n * period_ms / 1000, "glitch", pin, period_ms // 2) for n in range(count)]


@on_both
@pytest.mark.parametrize("celsius", [0x07FF / 16, 125.0625, -55.0625])
def test_a_temperature_outside_the_sensors_range_is_a_fault_and_the_lock_holds(runtime, celsius):
    actions = [(0, "measure", "a", -10), (30, "measure", "a", celsius), status(60)]
    run = locked(FROST, actions, runtime=runtime)
    [fault] = run.replies[0]["faults"]
    assert locked_from_s(run) < 3 and "out of its range" in fault and "check" in fault


@pytest.mark.parametrize("celsius", [125, -55])
def test_the_ends_of_that_range_are_readings(celsius):
    [found] = locked(FROST, [(0, "measure", "a", celsius), status(30)]).replies
    assert (found["parts"]["a"]["value"], found["faults"]) == (celsius, [])


@pytest.mark.parametrize("payload", ["nan", "inf", "-inf", "1e30"])
def test_a_remote_sensor_that_sends_no_real_number_is_broken(payload):
    actions = [(30, "measure", "a", None), status(50), (60, "measure", "a", 0), status(70)]
    actions += [(31 + n, "publish", "rain", payload) for n in range(3)]
    run = locked({"sensor": "mqtt", "topic": "rain"}, actions, **ONLINE)
    assert [reply["parts"]["a"]["state"] for reply in run.replies] == ["broken", "off"]


@pytest.mark.parametrize("period_ms", [2, 4, 6])
def test_an_impossible_wind_is_a_fault_and_never_calm(period_ms):
    actions = [*noise(10, 21, 8, period_ms), status(17)]
    run = locked(GALE | {"above": 55}, actions, 18)
    assert locked_from_s(run) < 12.5 and run.replies[0]["parts"]["a"]["state"] == "broken"


@pytest.mark.parametrize(
    ("source", "off", "on", "ms"), [(BRIGHT, 20, 80, 200), (CONTACT, 0, 1, 49)]
)
def test_one_false_reading_neither_starts_a_lock_nor_ends_it(source, off, on, ms):
    actions = [(0, "measure", "a", off), (50, "measure", "a", on)]
    times_s = [0.97] + [2 + n * 1.013 for n in range(90)]
    run = locked(source, actions + [(at_s, "glitch", source["pin"], ms) for at_s in times_s])
    assert 50 < locked_from_s(run) < 51.5 and "sunward: a" not in run.said


def test_one_false_second_of_an_anemometer_neither_starts_a_lock_nor_ends_it():
    actions = [*noise(10.2, 21, 0.4), (20, "wind", 14), (40.1, "glitch", 21, 800)]
    assert 20 < locked_from_s(locked(GALE, actions, 60)) < 22.5


def wind_states(keys, actions, seconds):
    """The answers to a status each half second."""
    actions = actions + [status(n / 2) for n in range(1, 2 * seconds)]
    run = Run(
        config_of(tracker={"wind": {"pin": 21, "hold_min": 0, **keys}}), NOON, seconds, actions
    )
    return [reply["parts"]["wind"]["state"] for reply in run.replies], run


@pytest.mark.parametrize("trigger_s", [1, 5])
@pytest.mark.parametrize("sensor", ["switch", "pulse"])
def test_one_false_reading_neither_starts_a_stow_nor_ends_it(sensor, trigger_s):
    if sensor == "switch":
        actions = [(9.6, "glitch", 21, 900), (20, "input", 21, 0), (39.6, "glitch", 21, 900)]
    else:
        actions = [*noise(10.1, 21, 0.8), (20, "wind", 12), (40.1, "glitch", 21, 800)]
    states, _ = wind_states({"sensor": sensor, "trigger_s": trigger_s}, actions, 50)
    first = states.index("stowed")
    assert 20 < first / 2 <= 21.5 + trigger_s and "calm" not in states[first:]


@pytest.mark.parametrize("trigger_s", [1, 5])
def test_one_false_calm_after_a_reset_does_not_raise_the_panel(trigger_s):
    actions = [(0, "input", 21, 0), (0.6, "glitch", 21, 900)]
    _, run = wind_states({"trigger_s": trigger_s}, actions, 20)
    assert run.pulses("elevation")[1] == pytest.approx([1500], abs=1)


def test_an_impossible_wind_stows_the_panel_and_shows_a_fault():
    states, run = wind_states({"sensor": "pulse", "threshold_m_s": 50}, noise(5, 21, 8), 25)
    assert states[24] == "stowed" and "check" in run.replies[24]["faults"][0]
    assert (states[-1], run.replies[-1]["faults"]) == ("calm", [])
