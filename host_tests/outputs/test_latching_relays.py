"""A relay that toggles on each pulse, when the power fails while its state is being saved."""

import pytest

from support import (
    Run,
    config_of,
    override,
    place,
    status,
    unix,
)

LONDON = place(51.5, -0.12, "Europe/London")
NOON = unix("2026-12-21T12:00Z")


@pytest.mark.parametrize("steps", range(10))
def test_a_toggling_relay_is_right_or_in_doubt_after_a_cut_in_any_write(steps):
    config = config_of(LONDON, relay=[{"name": "lamp", "on": "12:01 to 12:05", "pulse_ms": 100}])
    actions = [(50, "power_cut_in_write", steps, 5), status(100), (400, "reset"), status(450)]
    run = Run(config, NOON, 500, actions)
    for reply in run.replies:
        lit = sum(on < reply["time"] for on, _ in run.spans("lamp")) % 2
        assert reply["parts"]["lamp"]["state"] == ("off", "on")[lit] or reply["faults"]
        assert bool(reply["faults"]) == (4 <= steps < 9)


@pytest.mark.parametrize(("word", "pulses"), [("is-on", 1), ("is-off", 2)])
def test_is_on_and_is_off_clear_an_unknown_state(word, pulses):
    config = config_of(LONDON, relay=[{"name": "lamp", "on": "12:01 to 12:05", "pulse_ms": 100}])
    actions = [
        (50, "power_cut_in_write", 6, 5),
        override(90, "lamp", word),
        (99, "reset"),
        status(120),
    ]
    run = Run(config, NOON, 200, actions)
    assert run.replies[0]["faults"] == [] and len(run.spans("lamp")) == pulses
