"""No run of a shutter is too short for a relay and a motor to make."""

import numpy as np
import pytest

from doors import NIGHT, NOON, door, ends_at, runs, told
from support import HOUR, on_both, override, status, unix

SHORTEST_S = 0.249


def shortest_s(run):
    return min(abs(length) for _, length in runs(run))


@on_both
def test_slats_that_follow_a_winter_sun_turn_in_whole_steps_and_block_it(runtime):
    shade = {"facing": 180, "position": 0, "tilt": "follow", "slat_ratio": 0.9}
    times_s = np.arange(HOUR, 11 * HOUR, 421)
    looks = [(int(at_s), "look", "door") for at_s in times_s]
    keys = {"open": "00:00 to 24:00", "travel_s": 30, "tilt_s": 1.4, "shade": shade}
    run = door(unix("2027-01-20T06:00Z"), 100, looks, 12 * HOUR, runtime, **keys)
    assert shortest_s(run) >= SHORTEST_S
    azimuth, elevation = np.radians(run.sun(run.start + times_s))
    position, tilt = np.array([event.value for event in run.of("position")][:-1]).T
    # The shadow of a slat of width 1 must reach the next one, which is 0.9 below it.
    turn, slope = np.radians(90 - 0.9 * tilt), np.tan(elevation) / -np.cos(azimuth)
    shadow = np.sin(turn) + np.cos(turn) * slope
    assert sum(position == 0) > 30 and min(shadow[position == 0]) >= 0.9


def test_a_fast_blind_that_follows_the_sun_lets_it_no_deeper_than_it_may():
    shade = {"facing": 180, "position": "follow", "height_m": 2, "depth_m": 1}
    times_s = np.arange(2 * HOUR, 10 * HOUR, 421)
    looks = [(int(at_s), "look", "door") for at_s in times_s]
    keys = {"open": "00:00 to 24:00", "travel_s": 2, "shade": shade}
    run = door(unix("2027-02-20T06:00Z"), 100, looks, 12 * HOUR, **keys)
    azimuth, elevation = np.radians(run.sun(run.start + times_s))
    gap_m = np.array([event.value[0] for event in run.of("position")][:-1]) / 50
    depth_m = (gap_m * -np.cos(azimuth) / np.tan(elevation))[elevation > np.radians(10.5)]
    assert shortest_s(run) >= SHORTEST_S and 0.8 < depth_m.max() <= 1.02


def test_small_steps_of_a_fast_door_are_gathered_and_no_error_builds_up():
    actions = [override(5 * n, "door", str(n)) for n in range(1, 41)]
    run = door(NIGHT, 0, [*actions, status(210)], 220, travel_s=5)
    assert shortest_s(run) >= SHORTEST_S and len(runs(run)) == 8
    assert told(run) == [(40, 0)] and ends_at(run) == pytest.approx(40, abs=0.5)


def test_a_step_that_is_too_small_does_not_leave_it_busy():
    """A rocker's middle stops only a shutter that is busy, and a button stops only a run."""
    actions = [override(5, "door", "50"), override(30, "door", "51"), (40, "press", 20)]
    run = door(NIGHT, 0, [*actions, status(35)], button_pin=20)
    assert told(run) == [(50, 0)] and len(runs(run)) == 2 and ends_at(run) == 0


def test_a_limit_is_kept_even_if_that_takes_a_longer_step():
    gate = {"name": "gate", "sensor": "contact", "pin": 21}
    actions = [override(5, "door", "79"), (30, "measure", "gate", 1)]
    lock = {"when": "gate", "at_least": 80}
    run = door(NOON, 100, actions, inputs=[gate], lock=lock, travel_s=5)
    assert shortest_s(run) >= SHORTEST_S and 80 <= ends_at(run) <= 85


@pytest.mark.parametrize("tilt_s", [0.2, 0.5, 1.4])
def test_every_command_to_the_slats_comes_to_an_end(tilt_s):
    tilts = [10, 0, 50, 56, 45, 92, 100, 90, 8, 100]
    actions = [override(5, "door", "50")]
    for n, tilt in enumerate(tilts):
        actions += [override(30 + 10 * n, "door", f"tilt {tilt}"), (39 + 10 * n, "look", "door")]
    run = door(NIGHT, 0, actions, 200, tilt_s=tilt_s)
    assert shortest_s(run) >= SHORTEST_S and runs(run)[-1][0] < 125
    if tilt_s > 1:
        found = [event.value[1] for event in run.of("position")][:-1]
        assert found == pytest.approx(tilts, abs=1.5)
