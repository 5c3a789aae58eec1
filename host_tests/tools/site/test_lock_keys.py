"""The keys of a lock, and `tracker.hold_when`: what is accepted, and what each misuse is told."""

import pytest

from sunward.config.input_rules import uses
from sunward.config.validate import validate
from sunward_tools.errors import UserError
from sunward_tools.site import build_site
from support import BERLIN, config_of, evaluate, on_both

GATE = {"name": "Gate", "sensor": "contact", "pin": 21, "normally_closed": True}
OUTPUTS = {
    "relay": {"name": "pump"},
    "dimmer": {"name": "lamp", "pin": 18},
    "shutter": {"name": "door", "travel_s": 20},
    "tracker": {},
}


def locked(section, **lock):
    output = OUTPUTS[section] | {"lock": {"when": "gate", **lock}}
    return config_of(input=[GATE], **{section: output})


def lock_of(config, section):
    return (config[section] if section == "tracker" else config[section][0])["lock"][0]


@pytest.mark.parametrize(
    ("section", "written", "meant"),
    [
        ("relay", {"value": "on"}, {"value": "on"}),
        ("dimmer", {"at_most": "30 %"}, {"at_most": 30}),
        ("dimmer", {"at_least": 5.0, "at_most": 5}, {"at_least": 5, "at_most": 5}),
        ("shutter", {"At least": "80%"}, {"at_least": 80}),
        ("shutter", {"at_most": 0}, {"at_most": 0}),
        ("shutter", {"forbid": " Opening"}, {"forbid": "opening"}),
        (
            "tracker",
            {"value": "park", "schedule-only": "Yes"},
            {"value": "park", "schedule_only": True},
        ),
    ],
)
def test_a_lock_is_read_as_typed_and_gains_no_keys(section, written, meant):
    assert lock_of(locked(section, **written), section) == {"when": "Gate", **meant}


MISUSES = [
    ("relay", {}, "value: is missing: give the command"),
    ("dimmer", {}, "value: is missing: give it, or limit the level with at_least or at_most"),
    ("shutter", {"schedule_only": True}, "value: is missing: give it, or limit the travel"),
    ("relay", {"at_most": 300}, 'at_most: is for a shutter or a dimmer: here, write value = "on"'),
    ("relay", {"forbid": "on"}, 'forbid: is for a shutter: here, write value = "on" or "off"'),
    ("tracker", {"at_least": 3}, 'at_least: is for a shutter or a dimmer: here, write value = "p'),
    ("dimmer", {"forbid": "opening"}, "forbid: is for a shutter: here, write at_least, at_most"),
    ("dimmer", {"value": "on", "at_most": 3}, "at_most: does not go with value: write a separate"),
    ("shutter", {"at_least": 3, "forbid": "closing"}, "forbid: does not go with at_least"),
    ("shutter", {"at_least": 60, "at_most": 40}, "at_least: must not be above at_most"),
    ("shutter", {"at_least": 101}, "at_least: must be a whole number from 0 to 100"),
    ("shutter", {"at_most": 0.5}, "at_most: must be a whole number from 0 to 100"),
    ("shutter", {"at_most": True}, "at_most: must be a whole number from 0 to 100"),
    ("shutter", {"at_most": "half"}, "at_most: must be a "),
    ("shutter", {"forbid": "close"}, "forbid: must be one of opening, closing"),
    ("shutter", {"value": "ajar"}, "value: must be one of auto, open"),
    ("shutter", {"value": "²"}, "value: must be one of auto, open"),
    ("relay", {"value": "on", "schedule_only": "maybe"}, "schedule_only: must be true or false"),
]


@pytest.mark.parametrize(("section", "lock", "message"), MISUSES)
def test_a_misuse_is_one_problem_on_the_pc(section, lock, message):
    with pytest.raises(UserError, match="has 1 problem") as refusal:
        locked(section, **lock)
    assert f".lock[1].{message}" in str(refusal.value)


@on_both
def test_a_misuse_is_one_problem_on_the_board(runtime):
    configs = []
    for section, lock, _ in MISUSES:
        configs.append(locked(section, value="auto"))
        del lock_of(configs[-1], section)["value"]
        lock_of(configs[-1], section).update(lock)
    script = f"""
from sunward.config.validate import validate
for config in {configs!r}:
    print(validate(config))
"""
    for (_, _, message), problems in zip(MISUSES, evaluate(runtime, script), strict=True):
        assert len(problems) == 1 and f".lock[1].{message}" in problems[0]


def test_hold_when_uses_an_input_named_in_any_letter_case():
    table = {"site": BERLIN, "clock": {"rtc": "ds3231"}, "input": [GATE]}
    site = build_site(table | {"tracker": {"hold_when": "GATE "}}, "test", whole_year=False)
    assert list(uses(site.config)) == [("tracker.hold_when", "Gate")]
    assert site.warnings == [] and validate(site.config) == []


def test_hold_when_is_absent_unless_written():
    assert "hold_when" not in config_of(tracker={})["tracker"]


def test_an_unknown_input_is_told_the_names_of_real_ones_only():
    nameless = {"sensor": "contact", "pin": 20}
    with pytest.raises(UserError, match="hold_when: no input is named key; there are: Gate$"):
        config_of(input=[nameless, GATE], tracker={"hold_when": "key"})
