"""The order in which a panel stows, and the wait for a wind reading after a reset."""

import numpy as np
import pytest

from support import (
    HOUR,
    Run,
    config_of,
    override,
    unix,
)

GALE = {"wind": {"sensor": "pulse"}}
MORNING = unix("2026-03-21T05:00Z")


@pytest.mark.parametrize("cause", [(100, "wind", 25), override(102, "tracker", "stow")])
def test_a_stow_flattens_the_panel_before_it_turns_it(cause):
    run = Run(config_of(tracker=GALE), MORNING + HOUR, 130, [cause])
    times = run.start + np.arange(100, 130, 0.1)
    turn, lean = run.alt_az(times)
    assert lean[0] < 12 and times[lean > 89.9][0] - run.start < 112
    assert np.ptp(turn[lean < 89.9]) == 0 and turn[-1] == pytest.approx(180, abs=0.1)


@pytest.mark.parametrize("speed", [12, 25])
def test_after_a_reset_it_measures_the_wind_before_it_rises(speed):
    run = Run(config_of(tracker=GALE), MORNING + HOUR, 60, [(0, "wind", speed)])
    assert run.pulses("elevation")[1] == pytest.approx([1500], abs=1)
