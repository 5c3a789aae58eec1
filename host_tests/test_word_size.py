"""A board's small integers end at 2**30, so every Unix time is a big one there. On a PC's
MicroPython they end at 2**62, which hides some faults."""

import pytest

from sunward_tools.site import load_site
from sunward_tools.testing import float32, heap
from support import BERLIN, EXAMPLES, HOUR, Run, config_of, override, status

pytestmark = [
    pytest.mark.long,
    pytest.mark.skipif(not heap.can_build(), reason="needs x86 and gcc-multilib"),
]

SHADE = {"facing": 180, "position": "follow", "height_m": 2, "depth_m": 0.5}
BLIND = {"name": "blind", "travel_s": 20, "shade": SHADE}
PUMP = {"name": "pump", "on": "june: sunrise to 23:00 (5min every 1h)", "random_min": 10}


@pytest.mark.parametrize("start", ["2027-06-21T09:00Z", "2039-06-21T09:00Z"])
@pytest.mark.parametrize("name", ["schedules", "two-axis-motors"])
def test_a_board_does_the_same_with_32_bit_integers(name, start, monkeypatch):
    if name == "schedules":
        config = config_of(BERLIN, shutter=[BLIND], relay=[PUMP])
        command = override(HOUR, "pump", "on")
    else:
        config = load_site(EXAMPLES / f"{name}.toml", whole_year=False).config
        command = override(HOUR, "tracker", "hold", 600)
    actions = [command, (HOUR + 5, "send", {"do": "day"}), status(2 * HOUR - 5)]
    wide = Run(config, start, 2 * HOUR, actions, "float32")
    monkeypatch.setattr(float32, "interpreter", heap.interpreter)
    narrow = Run(config, start, 2 * HOUR, actions, "float32")
    assert len(wide.changes) > 10 and narrow.changes == wide.changes
    assert len(wide.replies) == 2 and narrow.replies == wide.replies
