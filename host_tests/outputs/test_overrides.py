"""When an override ends: after a reset, a clock step, the end of shading or a timeout."""

import json

import pytest

from sunward_tools.site import load_site
from support import (
    DAY,
    EXAMPLES,
    HOUR,
    Run,
    config_of,
    override,
    place,
    press,
    status,
    sun_events,
    unix,
)

LONDON = place(51.5, -0.12, "Europe/London")
PARIS = place(48.857, 2.352, "Europe/Paris")
NIGHT, NOON = unix("2026-12-21T23:00Z"), unix("2026-12-21T12:00Z")


def told(run):
    return [(reply["parts"]["door"]["state"], len(reply["faults"])) for reply in run.replies]


def test_a_command_with_no_date_does_not_outlive_a_reset():
    actions = [(0, "gps", "fix", False), override(5, "door", "open"), (300, "power_cut", 14 * HOUR)]
    actions += [(14 * HOUR + 400, "gps", "fix", True), status(14.5 * HOUR)]
    door = {"name": "door", "travel_s": 20, "open": "08:00 to 16:00"}
    config = config_of(LONDON, {"gps": True}, shutter=[door])
    run = Run(config, NOON - 3 * HOUR, 15 * HOUR, actions, shutters_at=0)
    assert told(run) == [(0, 0)] and len(run.spans("door.up")) == 1


def test_a_stored_command_with_no_date_is_dropped_at_boot():
    stored = json.dumps({"version": 1, "values": {"a.override": [1, None, 3600]}})
    run = Run(config_of(relay=[{"name": "a"}]), NIGHT, 60, files={"sunward-state.json": stored})
    assert run.spans("a") == []


@pytest.mark.parametrize("reset", [[], [(250, "reset")]])
@pytest.mark.parametrize(("seconds", "off_s"), [(None, 200 + 2 * HOUR), (HOUR, 100 + HOUR)])
def test_a_command_from_the_future_ends_by_the_new_time(reset, seconds, off_s):
    def set_time(at_s, t):
        return at_s, "send", {"do": "set-time", "time": t}

    actions = [
        set_time(50, NOON + 180 * DAY),
        override(100, "a", "on", seconds),
        set_time(200, NOON),
    ]
    config = config_of(LONDON, relay=[{"name": "a", "on": "13:30 to 14:00"}])
    run = Run(config, NOON, 3 * HOUR, actions + reset)
    lit = [span for span in run.spans_s("a") if span[0] < HOUR]
    assert lit[-1][1] == pytest.approx(off_s, abs=2)


@pytest.mark.parametrize("reset", [[], [(3 * HOUR, "power_cut", 60)]])
@pytest.mark.parametrize("window", [{}, {"open": "07:00 to 23:00"}])
def test_the_end_of_shading_does_not_end_a_command(window, reset):
    start = unix("2026-06-21T17:00+02")
    blind = {"name": "blind", "travel_s": 20, "shade": {"azimuth": [173, 276]}, **window}
    actions = [override(HOUR, "blind", "close"), status(2.5 * HOUR), *reset]
    run = Run(config_of(PARIS, shutter=[blind]), start, 16 * HOUR, actions)
    opens = unix("2026-06-22T07:00+02") if window else sun_events(PARIS, start)[0][0]
    assert [on for on, _ in run.spans("blind.up") if on > start + 99] == pytest.approx(
        [opens], abs=2
    )
    ends = unix("2026-06-21T23:00+02") if window else opens
    assert run.replies[0]["parts"]["blind"]["next_change"] == pytest.approx(ends, abs=2)


def test_the_coop_example_shuts_again_after_a_press_at_night():
    config = load_site(EXAMPLES / "coop-door.toml").config
    run = Run(config, NIGHT, 900, [*press(60, 20), status(890)], place=[51.5, 0], shutters_at=0)
    assert len(run.spans("door.up")) == 1 and told(run) == [(0, 0)]
