"""Properties that hold for any place, date and window: reboots, interlocks and pulse limits."""

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from sunward_tools.errors import UserError
from support import Run, config_of, override, place, unix


def state_at(run, t):
    return {change.name: change.value for change in run.changes if change.t <= t}


CLOCK = st.builds("{:02}:{:02}".format, st.integers(0, 23), st.integers(0, 59))
EVENT = st.sampled_from(
    ["sunrise", "sunset", "noon", "dawn", "nautical dusk", "rising 8", "setting 20"]
)
OFFSET = st.sampled_from(["", " + 20min", " - 3h", " + 6h"])
LIMIT = st.just("") | st.builds(" (not {} {})".format, st.sampled_from(["before", "after"]), CLOCK)
EDGE = CLOCK | st.builds("{}{}{}".format, EVENT, OFFSET, LIMIT)
WINDOW = st.builds(
    "{}{} to {}".format, st.sampled_from(["", "", "mon-fri: ", "sat,sun: "]), EDGE, EDGE
)
ZONES = st.sampled_from(
    ["UTC", "UTC+14", "America/Santiago", "Europe/Dublin", "Australia/Lord_Howe"]
)
PLACE = st.builds(
    place, st.integers(-900, 900).map(lambda n: n / 10), st.integers(-180, 180), ZONES
)
WHEN = st.integers(unix("2026-01-01T00:00Z"), unix("2099-12-01T00:00Z"))


def valid(site, **sections):
    try:
        return config_of(site, **sections)
    except UserError as error:
        assert "empty all year" in str(error)
        return assume(False)


@pytest.mark.long
@given(
    PLACE,
    WHEN,
    st.lists(WINDOW, min_size=1, max_size=2),
    st.integers(200, 40000),
    st.integers(1, 40000),
)
def test_a_reboot_changes_nothing(site, start, windows, cut_s, off_s):
    relay = {"name": "lamp", "on": windows, "random_min": 15}
    config = valid(site, relay=[relay, {**relay, "name": "held"}])
    actions = [override(100, "held", "on")]
    steady = Run(config, start, 100000, actions)
    rebooted = Run(config, start, 100000, [*actions, (cut_s, "power_cut", off_s)])
    assert steady.said == rebooted.said == '#sunward {"id": null}'
    # The board waits a second for its clock chip to tick.
    for t in range(start + cut_s + off_s + 1, start + 100000, 601):
        assert state_at(rebooted, t + 0.9) == state_at(steady, t + 0.9)


WORDS = st.sampled_from(["open", "close", "stop", "auto", "10", "55", "99"])
MISHAP = st.sampled_from(
    [("reset",), ("crash",), ("power_cut", 0.2), ("clock_step", -7200), ("hang", 3)]
)


@given(PLACE, WHEN, WINDOW, st.lists(st.tuples(st.integers(1, 600), WORDS | MISHAP), max_size=25))
def test_the_interlock_and_dead_time_hold(site, start, window, events):
    shutter = {
        "name": "door",
        "travel_s": 8,
        "open": window,
        "shade": {"azimuth": [60, 250]},
        "active_low": True,
    }
    actions = [
        override(at / 10, "door", what) if isinstance(what, str) else (at / 10, *what)
        for at, what in events
    ]
    run = Run(valid(site, shutter=[shutter]), start, 200, actions)
    spans = sorted(run.spans("door.up") + run.spans("door.down"))
    assert all(b[0] - a[1] >= 0.999 for a, b in zip(spans, spans[1:], strict=False))
    assert "stopped:" not in run.said


@given(
    PLACE,
    WHEN,
    st.sampled_from(["sun", "mirror", "fixed"]),
    st.integers(-180, 300),
    st.integers(20, 400),
    st.booleans(),
)
def test_no_pulse_leaves_its_limits(site, start, target, low, span, reverse):
    angle = [low - 10, low + span + 10][:: -1 if reverse else 1]
    settings = {
        "target": target,
        "direction": [100, 30],
        "speed_deg_s": 90,
        "elevation": {"limits": [15, 120]},
    }
    settings["azimuth"] = {"angle": angle, "limits": [low, low + span], "pulse_us": [600, 2400]}
    jog = (5000, "send", {"do": "jog", "angles": [999, -999]})
    run = Run(
        config_of(site, tracker=settings), start, 9000, [jog, override(3000, "tracker", "stow", 60)]
    )
    margin_us = 10 / (span + 20) * 1800 - 0.51
    for axis, least, most in (
        ("azimuth", 600 + margin_us, 2400 - margin_us),
        ("elevation", 666, 1834),
    ):
        assert least <= run.pulses(axis)[1].min() and run.pulses(axis)[1].max() <= most
    assert "stopped:" not in run.said
