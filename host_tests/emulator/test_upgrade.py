"""Deploying over each earlier release, which is taken from the repository's history."""

import contextlib
import io
import sys
import time
from pathlib import Path

import pytest
from mpremote.transport import Transport
from mpremote.transport_serial import SerialTransport

import earlier_releases
from sunward import __version__
from sunward_tools.device.bundle import bundle, waiting_main
from sunward_tools.device.image import merged
from sunward_tools.device.install import install
from sunward_tools.site import load_site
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
INSTALLED = {"main.py", "sunward.json", "sunward-files.json", CALIBRATION} | {
    f"lib/sunward/{name}" for name in ("__init__.mpy", "_pack_reader.mpy", "modules.pack")
}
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


def files_on(board):
    """The path of every file on the board, and of every folder that is empty."""
    walk = """
import os
def walk(path):
    for name in os.listdir(path) if os.stat(path)[0] & 0x4000 else ():
        yield from list(walk(path + "/" + name)) or [path + "/" + name]
print(*walk("."))
"""
    return {path.removeprefix("./") for path in board.execute(walk).split()} - {".sunward"}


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
    assert files_on(board) - {"sunward-state.json", "sunward-log.txt"} == INSTALLED


class CutAtTheSwap(Transport):
    """A board whose flash is the current folder. It stops once the stand-in is main.py."""

    eval = SerialTransport.eval

    def __init__(self, waiting):
        self.waiting, self.scope = waiting, {}

    def exec(self, command, data_consumer=None):
        if Path("main.py").read_bytes() == self.waiting:
            raise EOFError
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(command, self.scope)
        return printed.getvalue().encode()


def test_the_board_finishes_an_upgrade_from_mip_through_power_cuts(tmp_path, monkeypatch):
    """The files are staged on the PC, because copying them to the emulator takes minutes."""
    flash, state = tmp_path / "flash", {CALIBRATION: released_files()[CALIBRATION].encode()}
    for path, data in (earlier_releases.from_mip("0.1.0", tmp_path) | state).items():
        (flash / path).parent.mkdir(parents=True, exist_ok=True)
        (flash / path).write_bytes(data)
    (tmp_path / "site.toml").write_text(SITE)
    config = load_site(tmp_path / "site.toml").config
    monkeypatch.chdir(flash)
    with pytest.raises(EOFError):
        install(CutAtTheSwap(waiting_main(config)), bundle(config), waiting_main(config))
    files = {path.as_posix(): path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    image = tmp_path / "cut.uf2"
    image.write_bytes(merged(emulator.official_uf2().read_bytes(), load_profile("pico"), files))

    board = emulator.Pico(image, int(time.time()), (10.0, 20.0))
    board.gps.connected = False
    heater = board.watch(15)
    for _ in range(2):
        board.run(0.2)
        assert {level for _, level in heater} - {None} == {0}
        board.press_reset()
    board.run_until(lambda: heater[-1][1] == 1, 20)
    status = board.ask(5, do="status")
    assert (status["version"], status["faults"]) == (__version__, [])
    assert board.ask(5, do="calibration")["fit"]
    assert files_on(board) - {"sunward-state.json", "sunward-log.txt"} == INSTALLED
