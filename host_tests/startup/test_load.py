"""The configuration as `deploy` writes it: stamped, and with its windows parsed."""

import json

import pytest

from sunward_tools.device.bundle import CONFIG, stamped
from sunward_tools.sim import loader, simulation
from support import BERLIN, DAY, Run, config_of, on_both, status, unix

START = unix("2027-06-20T22:00Z")  # midnight in Berlin, at the start of a Monday
WINDOWS = {
    "plain": "08:00 to 09:00",
    "limited": "sunrise - 1h (not before 06:00) to rising 10.5 deg + 2h (not after 07:00)",
    "weekend": "sat-sun: 10:00 to 11:00",
    "dated": "june 20 - june 21: workdays 12:00 to 13:00",
    "repeated": "14:00 to 15:00 (10min every 30min)",
    "if wet": "16:00 to 17:00 if wet",
    "if dry": "16:00 to 17:00 if not wet",
}
EXPECTED_HOURS = {
    "plain": [8, 9],
    "limited": [6, 7],
    "weekend": [],
    "dated": [12, 13],
    "repeated": [14, 14 + 1 / 6, 14.5, 14.5 + 1 / 6],
    "if wet": [],
    "if dry": [16, 17],
}


@pytest.fixture
def config():
    relays = [
        {"name": name, "pin": 6 + number, "on": text}
        for number, (name, text) in enumerate(WINDOWS.items())
    ]
    wet = {"name": "wet", "sensor": "contact", "pin": 20}
    return simulation.scenario_for(config_of(BERLIN, relay=relays, input=[wet]), START, 1)["config"]


def hours(run, name):
    return [at_s / 3600 for span in run.spans_s(name) for at_s in span]


@pytest.fixture
def imported(monkeypatch):
    """The names of all the modules that a simulated board loads, even for a moment."""
    names, load = set(), loader.Loader._load
    monkeypatch.setattr(loader.Loader, "_load", lambda self, n: names.add(n) or load(self, n))
    return names


@on_both
def test_windows_that_the_pc_has_parsed_mean_the_same(config, runtime):
    run = Run(config, START, DAY - 60, (), runtime, files={CONFIG: stamped(config).decode()})
    for name, expected in EXPECTED_HOURS.items():
        assert hours(run, name) == pytest.approx(expected, abs=0.001), name


def test_a_stamped_board_loads_neither_the_parser_nor_the_checks(config, imported):
    run = Run(config, START, 20, [status(10)], files={CONFIG: stamped(config).decode()})
    assert run.replies[0]["faults"] == [] and "sunward.schedule.seasonal" in imported
    assert not {"sunward.schedule.grammar", "sunward.config.validate"} & imported


def test_parsed_windows_are_ignored_once_the_file_is_changed(config):
    changed = json.loads(stamped(config))
    changed["parsed"][WINDOWS["plain"]] = "the form of another release"
    text = json.dumps(changed, separators=(",", ":"))
    run = Run(config, START, DAY // 2, [status(10)], files={CONFIG: text})
    assert run.replies[0]["faults"] == []
    assert hours(run, "plain") == pytest.approx([8, 9], abs=0.001)


def test_an_edited_window_is_parsed_on_the_board(config):
    edits = json.dumps({"version": 1, "values": {"plain": ["07:00 to 07:30"]}})
    files = {CONFIG: stamped(config).decode(), "sunward-edits.json": edits}
    run = Run(config, START, DAY // 2, files=files)
    assert hours(run, "plain") == pytest.approx([7, 7.5], abs=0.001)
