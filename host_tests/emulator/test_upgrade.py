"""Deploying over each earlier release, which is taken from the repository's history."""

import sys
import time
from pathlib import Path

import pytest

import earlier_releases
from sunward import __version__
from sunward_tools.device.image import merged
from sunward_tools.site.profiles import load_profile
from support import released_files

pytestmark = pytest.mark.emulator
emulator = pytest.importorskip(
    "sunward_tools.testing.emulator", reason="`make test-emulator` installs rp2040py"
)

CALIBRATION = "sunward-calibration.json"
SITE = """
[site]
latitude = 10.0
longitude = 20.0
timezone = "Africa/Ndjamena"
[clock]
rtc = "ds3231"
[system]
led = false
[tracker]
speed_deg_s = 180
park = [170, 60]
[[relay]]
name = "lamp"
pin = 14
[[relay]]
name = "heater"
pin = 15
on = "00:00 to 24:00"
[[shutter]]
name = "blind"
travel_s = 2
"""
OVERRIDES = {"lamp": "on", "heater": "off", "blind": "40", "tracker": "park"}


@pytest.fixture(params=earlier_releases.COMMITS)
def version(request):
    return request.param


@pytest.fixture
def released_image(version, tmp_path):
    files = earlier_releases.deployed(version, SITE, tmp_path)
    files[CALIBRATION] = released_files()[CALIBRATION].encode()
    image = tmp_path / "released.uf2"
    image.write_bytes(merged(emulator.official_uf2().read_bytes(), load_profile("pico"), files))
    return image


def widths_us(edges):
    pairs = zip(edges, edges[1:], strict=False)
    return [(b[0] - a[0]) * 1e6 for a, b in pairs if (a[1], b[1]) == (1, 0)]


def test_an_upgrade_loses_nothing_and_moves_nothing(version, released_image):
    board = emulator.Pico(released_image, int(time.time()), (10.0, 20.0))
    board.gps.connected = False
    board.run(6)
    for name, value in OVERRIDES.items():
        assert "error" not in board.ask(5, do="override", name=name, value=value, seconds=7200)
    board.run(45)  # until everything is at rest and stored
    before, calibration = board.ask(5, do="status"), board.ask(5, do="calibration")
    lamp, *quiet = (board.watch(pin) for pin in (14, 15, 10, 11))
    servos = [board.watch(pin) for pin in (16, 17)]
    board.run(0.1)

    program, site = Path(sys.executable).with_name("sunward"), released_image.with_name("site.toml")
    done = board.serve(program, "deploy", site, "--port", "PORT")
    assert done.returncode == 0, done.stdout
    board.run(15)
    after = board.ask(5, do="status")

    assert (before["version"], after["faults"]) == (version, [])
    assert after["version"] == __version__ != "0.1.0"
    for name in OVERRIDES:
        for key in ("state", "override", "next_change"):
            assert after["parts"][name][key] == before["parts"][name][key], (name, key)
    assert after["parts"]["blind"]["state"] == 40 and calibration["fit"]
    assert board.ask(5, do="calibration").items() >= calibration.items()
    assert [level for edges in quiet for _, level in edges if level] == []
    # Every deployment idles the outputs, so a lamp that is on goes off once.
    assert [level for _, level in lamp if level] == [1] and lamp[-1][1] == 1
    for edges in servos:
        assert edges[-1][0] > board.seconds - 0.05
        assert max(widths_us(edges)) - min(widths_us(edges)) < 2
    left = board.execute("import os; print(*sorted(os.listdir('lib/sunward')))").split()
    assert left == ["__init__.mpy", "_pack_reader.mpy", "modules.pack"]
