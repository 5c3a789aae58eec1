"""The soak oracle's rules for motors, each tried on a made-up history with no firmware."""

import functools

import pytest

from sunward_tools.site import build_site
from sunward_tools.testing.soak.excuses import Excuses
from sunward_tools.testing.soak.rigs import site_table
from sunward_tools.testing.soak.works import Works

AZIMUTH, ELEVATION = "tracker.azimuth", "tracker.elevation"
STALLED = "has stalled, or its sensor has failed: check the wires"


@functools.cache
def config(rig):
    place = {"latitude": 52.5, "longitude": 13.4, "timezone": "Europe/Berlin"}
    return build_site(site_table(place, rig), rig, whole_year=False).config


class History:
    """A board that has found its ends, with the azimuth stowed and the elevation at 50°."""

    def __init__(self, rig="pulses"):
        self.breaches, self.now_s = set(), 0
        self.works = Works(config(rig), {}, lambda kind, _: self.breaches.add(kind))
        self.works.power(0, True)
        for axis, angle in zip(self.works.axes.values(), (180, 50), strict=True):
            axis.turn(angle)
            axis.find_end()

    def at(self, now_s, *action):
        self.works.pass_time(self.now_s, now_s)
        self.now_s = now_s
        if action:
            self.works.act(now_s, action[0], list(action[1:]))
        return self

    def run(self, from_s, to_s, name=ELEVATION, angle=None):
        for at_s, state in ((from_s, "on"), (to_s, "off")):
            self.at(at_s).works.switch(at_s, f"{name}.forward", state == "on")
            self.works.pins[f"{name}.forward"] = state
        if angle is not None:
            self.works.axes[name].turn(angle)
        return self

    def request(self, at_s, name, **more):
        self.at(at_s, "send", {"do": "override", "id": name, **more}).works.answer(at_s, name, None)
        return self

    def shows(self, at_s, part, text):
        self.at(at_s).works.fault(at_s, f"{part}: {text}")
        return self


# The wind is noticed within 8 s. The axes' 45 s take 64.3 s against it, and the margin is 30 s.
@pytest.mark.parametrize(("stowed_s", "breaches"), [(202, set()), (203, {"stow"})])
def test_a_stow_has_its_travel_time_and_the_margin(stowed_s, breaches):
    history = History().at(100, "wind", 20).run(stowed_s - 10, stowed_s, angle=90).at(400)
    assert history.breaches == breaches


def test_a_fault_that_is_excused_does_not_excuse_a_stow():
    history = History().at(50, "cut", 28).shows(60, ELEVATION, "has both end switches active")
    assert history.breaches == set()
    assert history.at(100, "wind", 20).at(400).breaches == {"stow"}


def test_a_stowed_axis_may_not_leave_after_a_reset():
    history = History().at(100, "wind", 20).run(110, 120, angle=90).at(300)
    history.works.power(300, False)
    history.at(310).works.power(310, True)
    assert history.run(312, 315, AZIMUTH, 204).at(316).breaches == {"stow"}


@pytest.mark.parametrize(("pause_s", "breaches"), [(600, set()), (900, {"stow"})])
def test_a_jammed_axis_must_be_tried_while_the_gale_lasts(pause_s, breaches):
    history = History().at(90, "spoil", ELEVATION, "jammed", True).at(100, "wind", 20)
    for at_s in range(110, 3000, pause_s):
        history.run(at_s, at_s + 0.9)
    assert history.breaches == breaches


def test_a_freed_axis_has_one_pause_more():
    history = History().at(90, "spoil", ELEVATION, "jammed", True).at(100, "wind", 20)
    assert history.at(400, "free", ELEVATION).at(1090).breaches == set()
    assert history.at(1100).breaches == {"stow"}


@pytest.mark.parametrize(("run_s", "breaches"), [(1.1, set()), (1.2, {"stall"})])
def test_a_try_ends_within_a_second_of_the_stall(run_s, breaches):
    history = History().at(10, "spoil", ELEVATION, "jammed", True)
    assert history.run(20, 20 + run_s).breaches == breaches


@pytest.mark.parametrize(("tries", "breaches"), [(0, set()), (1, {"stow"})])
def test_an_axis_whose_pulses_failed_before_the_gale_must_stow(tries, breaches):
    history = History().at(10, "cut", 26)
    for i in range(tries):
        history.run(20 + 60 * i, 21 + 60 * i)
    assert history.at(300, "wind", 20).at(600).breaches == breaches


def test_a_hold_outranks_the_wind_and_no_motor_may_run():
    history = History().request(10, "hold", seconds=600).at(100, "wind", 20)
    assert history.at(500).breaches == set()
    assert history.run(510, 520, angle=90).breaches == {"hold"}


def test_a_hold_must_refuse_a_command():
    assert History().request(10, "hold", seconds=600).request(20, "jog").breaches == {"command"}


@pytest.mark.parametrize(
    ("at_s", "part", "text", "breaches"),
    [
        (90, ELEVATION, STALLED, set()),
        (90, AZIMUTH, STALLED, {"alarm"}),
        (90, ELEVATION, "moves with its outputs off", {"alarm"}),
        (90, ELEVATION, "runs far faster than it should: check whether it has stalled", {"alarm"}),
        (100 + 26 * 3600, ELEVATION, STALLED, set()),
        (101 + 26 * 3600, ELEVATION, STALLED, {"alarm"}),
    ],
)
def test_a_jam_excuses_only_its_own_faults_for_a_time(at_s, part, text, breaches):
    history = History().at(10, "spoil", ELEVATION, "jammed", True)
    if at_s > 100:
        history.at(100, "free", ELEVATION)
    assert history.shows(at_s, part, text).breaches == breaches


@pytest.mark.parametrize(
    ("rig", "action", "unavoidable"),
    [
        ("pulses", ("cut", 11), True),  # normally open
        ("pulses", ("cut", 10), False),  # at the other end
        ("one-switch", ("cut", 11), False),  # normally closed
        ("pulses", ("weld", AZIMUTH, "forward"), True),
        ("pulses", ("cut", 20), False),
    ],
)
def test_damage_counts_unless_no_software_could_prevent_it(rig, action, unavoidable):
    works = History(rig).at(10, *action).run(20, 30, AZIMUTH).works
    assert works.unavoidable(30, f"{AZIMUTH} ran into its end") == unavoidable


def test_excused_time_is_the_union_over_the_parts():
    excuses = Excuses()
    excuses.happen(0, "rtc", "clock bus error", 100)  # with its recovery, until 165 s
    excuses.pass_time(0, 150)
    excuses.happen(150, "frost", "broken input", 10)  # until 225 s
    excuses.pass_time(150, 1000)
    assert excuses.excused_s == 225
    assert excuses.by_part_s == {"rtc": 165, "frost": 75}


def test_a_part_that_is_seen_to_be_well_loses_its_excuse_once_the_cause_is_over():
    excuses, fault = Excuses(), f"{AZIMUTH}: {STALLED}"
    excuses.set(0, AZIMUTH, "jam", True)
    excuses.recovered(50, AZIMUTH)
    excuses.set(100, AZIMUTH, "jam", False)
    assert excuses.covers(150, fault)
    excuses.recovered(200, AZIMUTH)
    assert not excuses.covers(201, fault)
