"""Programs and files from release 0.1.0. The fixtures were written by that release."""

import functools
import importlib
import inspect
import json
import re
import subprocess
import sys
import zlib

import pytest

from sunward import old_names
from sunward.sky import Sun
from sunward_tools.sim import loader, simulation
from sunward_tools.site import load_site
from sunward_tools.site.advice import context_for
from support import RELEASED, Run, config_of, evaluate, on_both, released_files, status, unix

CHECKED = json.loads((RELEASED / "checked.json").read_text(encoding="utf-8"))
NAMES = {
    block.split("\n")[0]: re.findall(r"(?m)^  ([\w.]+)(?:\((.*)\))?", block)
    for block in re.split(r"\n(?=\w)", (RELEASED / "names.txt").read_text())
}
LATER = unix("2027-06-21T09:10Z")  # five minutes after the board's files were copied


@pytest.fixture
def board_modules(monkeypatch):
    """So that drivers can be imported on the PC."""
    config = load_site(RELEASED / "sites/every-key.toml").config
    sim = simulation.simulation(simulation.scenario_for(config, LATER, 1), print)
    for name in ("machine", "network", "tls"):
        monkeypatch.setitem(sys.modules, name, sim.modules[name])


@pytest.mark.parametrize("module", NAMES)
def test_every_public_name_is_there_and_takes_its_arguments(module, board_modules):
    if "emulator" in module:
        pytest.importorskip("rp2040py")
    loaded = importlib.import_module(module)
    for name, arguments in NAMES[module]:
        found = functools.reduce(getattr, name.split("."), loaded)
        if arguments:
            old, now = arguments.split(", "), inspect.signature(found).parameters
            assert list(now)[: len(old)] == [each.rstrip("=") for each in old], name
            for each in now.values():
                needed = each.default is each.empty and each.kind is each.POSITIONAL_OR_KEYWORD
                assert not needed or each.name in old, name


@on_both
def test_old_import_paths_give_the_same_objects(runtime):
    script = """
import sunward.control.frames
from sunward.control import calibration
from sunward.control.grammar import parse_window
import sunward.schedule.grammar, sunward.tracker.calibration
print(parse_window is sunward.schedule.grammar.parse_window)
print(calibration is sunward.tracker.calibration and callable(sunward.control.frames.frame))
"""
    assert evaluate(runtime, script) == [True, True]


def test_the_released_main_py_still_starts_the_board(monkeypatch):
    monkeypatch.setattr(loader, "FIRMWARE_MAIN", RELEASED / "board/main.py.txt")
    assert Run(config_of(), LATER, 10, [status(5)]).replies[0]["faults"] == []


def test_a_moved_module_still_runs_as_a_program(tmp_path):
    (tmp_path / "a.py").write_text("b = 1")
    words = [sys.executable, "-m", "sunward_tools.compiler", tmp_path]
    assert subprocess.check_output(words, text=True) == "Compiled 1 file\n"


def test_a_running_board_loads_no_old_name():
    config = load_site(RELEASED / "sites/every-key.toml").config
    scenario = simulation.scenario_for(config, LATER, 30, actions=[list(status(20))])
    sim = simulation.simulation(scenario, lambda _: None)
    sim.run()
    loaded = {name.partition(".")[2] for name in sim.modules["sys"].modules}
    assert "api" in loaded and not loaded & {"old_names", "control", *old_names.MOVED}


def holds(whole, part):
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], part[key]) for key in part)
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


@pytest.mark.parametrize("name", CHECKED)
def test_a_site_file_means_what_it_did(name):
    assert holds(load_site(RELEASED / "sites" / f"{name}.toml").public(), CHECKED[name])


@on_both
def test_the_boards_files_open_whole(runtime):
    files = released_files()
    actions = [(0, "gps", "fix", False), status(30), (40, "send", {"do": "calibration"})]
    config = load_site(RELEASED / "sites/every-key.toml").config
    run = Run(config, LATER, 60, actions, runtime, files=files, shutters_at=40)
    found, calibration = run.replies
    parts = found["parts"]
    assert found["place"] == pytest.approx([52.52, 13.405], abs=1e-4)
    assert not [fault for fault in found["faults"] if not fault.startswith(("gps", "mqtt"))]
    assert [parts[name]["state"] for name in ("Küche", "pump", "blind", "tracker")] == [
        "on",
        "on",
        40,
        "wind stow",
    ]
    assert all(parts[name]["override"] for name in ("Küche", "blind", "tracker"))
    assert parts["Küche"]["next_change"] == 1813568509 + 7200
    assert not any(run.spans(name) for name in ("pump", "pump.off", "blind.up", "blind.down"))
    stored = json.loads(files["sunward-calibration.json"])["values"]
    assert calibration["fit"] == pytest.approx(stored["fit"])
    assert sum(calibration["sightings"], []) == pytest.approx(sum(stored["sightings"], []))
    assert run.of("write") == []


def test_an_old_stamp_does_not_skip_the_checks():
    """The text is spoiled, and stamped as the old release would have stamped it."""
    rest = released_files()["sunward.json"][22:].replace('"travel_s":20', '"travel_s":-1')
    text = '{"checked":"%08x",' % zlib.crc32((rest + "0.1.0").encode()) + rest
    config = load_site(RELEASED / "sites/every-key.toml").config
    run = Run(config, LATER, 30, [status(20)], files={"sunward.json": text})
    assert "travel_s" in run.replies[0]["faults"][0]


def test_the_sun_of_a_running_board_still_has_all_its_methods():
    assert context_for(config_of()).sun.next_setting(LATER) == Sun(59.3293, 18.0686).next_setting(
        LATER
    )
