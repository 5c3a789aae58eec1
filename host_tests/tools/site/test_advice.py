"""What `check` says of a motor axis's ends."""

import pytest

from sunward_tools.site import build_site
from support import BERLIN

MOTOR = {"drive": "motor", "forward_pin": 10, "reverse_pin": 11, "travel_s": 60}


@pytest.mark.parametrize(
    ("keys", "unguarded", "warnings"),
    [
        ({"first_switch_pin": 18}, 45, 0),
        ({"last_switch_pin": 18, "pulse_pin": 20, "counts": 600}, -45, 0),
        ({"first_switch_pin": 18, "last_switch_pin": 19}, None, 0),
        ({"first_switch_pin": 18, "end_stops": True}, None, 0),
        ({"first_switch_pin": 18, "pot_pin": 26, "pot": [10, 90]}, None, 0),
        ({"first_switch_pin": 18, "limits": [-40, 40]}, None, 1),
        ({}, None, 1),
    ],
)
def test_a_switch_at_only_one_end_is_a_note(keys, unguarded, warnings):
    tracker = {"mount": "single-axis", "rotation": {**MOTOR, "angle": [-45, 45], **keys}}
    table = {"site": dict(BERLIN), "clock": {"rtc": "ds3231"}, "tracker": tracker}
    site = build_site(table, "test", whole_year=False)
    assert len(site.warnings) == warnings and len(site.notes) == (unguarded is not None)
    assert all(f"at {unguarded}°" in note and "keeps clear" in note for note in site.notes)
