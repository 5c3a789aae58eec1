"""What `check` says of locks and `hold_when`, and when it says nothing."""

import pytest

from sunward_tools.site import build_site
from support import BERLIN

GATE = {"name": "gate", "sensor": "contact", "pin": 21, "normally_closed": True}
GALE = {"name": "gale", "sensor": "anemometer", "pin": 20, "above": 11}
OUTPUTS = {
    "relay": {"name": "pump"},
    "dimmer": {"name": "lamp", "pin": 18, "level": 80},
    "shutter": {"name": "blind", "travel_s": 20, "tilt_s": 1},
}
HOLD = {"when": "gate", "value": "hold"}
WIND = {"wind": {"pin": 22}}


def warnings(inputs=(GATE, GALE), **sections):
    table = {"site": BERLIN, "clock": {"rtc": "ds3231"}, "input": list(inputs), **sections}
    found = build_site(table, "test", whole_year=False).warnings
    return [text for text in found if "names this input" not in text]


def of_locks(section, *locks):
    named = [{"when": name, **lock} for name, lock in zip(("gate", "gale"), locks, strict=False)]
    return warnings(**{section: OUTPUTS[section] | {"lock": named}})


@pytest.mark.parametrize(
    ("tracker", "mover"),
    [
        (WIND | {"lock": HOLD}, "a wind stow"),
        ({"lock": [{"when": "gale", "value": "stow"}, HOLD]}, "the earlier lock on gale"),
        ({"lock": [{"when": "gale", "value": "auto"}, HOLD]}, "the earlier lock on gale"),
        ({"lock": HOLD | {"schedule_only": True}}, "a person's command"),
        (
            WIND | {"lock": [{"when": "gale", "value": "park"}, HOLD]},
            "a wind stow or the earlier lock on gale",
        ),
    ],
)
def test_a_hold_lock_is_told_what_can_still_move_the_tracker(tracker, mover):
    [text] = warnings(tracker=tracker)
    assert f'"hold" does not stop {mover}, so' in text and 'hold_when = "gate"' in text


@pytest.mark.parametrize(
    "tracker",
    [
        {"lock": HOLD},
        {"lock": [HOLD, {"when": "gale", "value": "stow"}]},
        {"lock": [{"when": "gale", "value": "hold"}, HOLD]},
        WIND | {"lock": {"when": "gate", "value": "park"}},
        WIND | {"hold_when": "gate"},
        WIND | {"hold_when": "gate", "lock": HOLD},
        {"lock": {"when": "gate", "value": "auto", "schedule_only": True}},
    ],
)
def test_a_tracker_that_does_as_it_says_draws_no_warning(tracker):
    assert warnings(tracker=tracker) == []


@pytest.mark.parametrize(
    ("settings", "start"),
    [
        (GATE | {"normally_closed": False}, "tracker.hold_when: a cut wire to gate would not"),
        (GALE | {"name": "gate"}, "tracker.hold_when: gate is not a contact"),
        (GATE | {"on_delay_s": 2}, "input[1].on_delay_s: delays the hold"),
    ],
)
def test_hold_when_needs_a_prompt_normally_closed_contact(settings, start):
    [text] = warnings([settings], tracker={"hold_when": "gate"})
    assert text.startswith(start)


def test_a_number_on_a_dimmer_is_pointed_to_at_most():
    [text] = of_locks("dimmer", {"value": "30%"})
    assert text.startswith("dimmer[1].lock[1].value: ") and "at_most = 30," in text
    [text] = of_locks("dimmer", {"value": 100})
    assert "at_most" in text and "at_most = 100" not in text


@pytest.mark.parametrize(
    ("section", "lock"),
    [
        ("dimmer", {"value": 0}),
        ("dimmer", {"value": "on"}),
        ("dimmer", {"at_least": 1, "at_most": 99}),
        ("shutter", {"value": 30}),
        ("shutter", {"at_most": 0}),
        ("shutter", {"at_least": 100}),
        ("relay", {"value": "auto"}),
        ("relay", {"value": "auto", "schedule_only": False}),
        ("relay", {"value": "off", "schedule_only": True}),
    ],
)
def test_a_sound_lock_draws_no_warning(section, lock):
    assert of_locks(section, lock) == []


COMMANDS = {
    "shutter": ["auto", "open", "close", "stop", "50", "80", "tilt 0", "tilt 40", "tilt 100"],
    "dimmer": ["auto", "on", "off", "0"],
}


@pytest.mark.parametrize(
    ("section", "limit", "defeated"),
    [
        ("shutter", {"at_least": 80}, ["close", "stop", "50"]),
        ("shutter", {"at_most": 50}, ["open", "stop", "80"]),
        ("shutter", {"at_least": 50, "at_most": 80}, ["open", "close", "stop"]),
        ("shutter", {"at_least": 100}, ["close", "stop", "50", "80", "tilt 0", "tilt 40"]),
        ("shutter", {"at_least": 0}, []),
        ("shutter", {"forbid": "opening"}, ["open", "50", "80", "tilt 40", "tilt 100"]),
        ("shutter", {"forbid": "closing"}, ["close", "50", "80", "tilt 0", "tilt 40"]),
        ("dimmer", {"at_most": 80}, []),
        ("dimmer", {"at_most": 79}, ["on"]),
        ("dimmer", {"at_least": 10}, ["off", "0"]),
        ("dimmer", {"at_least": 90}, ["on", "off", "0"]),
    ],
)
def test_a_limit_is_warned_of_only_where_it_can_defeat_a_later_lock(section, limit, defeated):
    def warned(*locks):
        return any("can defeat" in text for text in of_locks(section, *locks))

    assert [word for word in COMMANDS[section] if warned(limit, {"value": word})] == defeated
    assert not any(warned({"value": word}, limit) for word in COMMANDS[section])


def test_the_warning_of_a_defeat_names_both_locks():
    [text] = of_locks("shutter", {"forbid": "opening"}, {"value": "open"})
    assert text.startswith('shutter[1].lock[1]: forbid = "opening" can defeat')
    assert 'forces "open" on gale' in text


@pytest.mark.parametrize(
    ("section", "lock", "key"),
    [
        ("shutter", {"at_least": 0, "at_most": 50}, "at_least"),
        ("dimmer", {"at_most": 100}, "at_most"),
        ("relay", {"value": "auto", "schedule_only": True}, "schedule_only"),
    ],
)
def test_a_key_with_no_effect_is_named(section, lock, key):
    [text] = of_locks(section, lock)
    assert text.startswith(f"{section}[1].lock[1].{key}: has no effect")
