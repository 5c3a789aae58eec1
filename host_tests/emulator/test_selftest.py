"""`selftest` on the emulated Pico, and how it leaves what was running there."""

import json
import os
import sys
import time

import pytest
from littlefs import LittleFS

from sunward_tools.device.bundle import bundle
from sunward_tools.device.image import merged
from sunward_tools.site import build_site
from sunward_tools.site.profiles import load_profile
from support import place

pytestmark = pytest.mark.emulator
emulator = pytest.importorskip(
    "sunward_tools.testing.emulator", reason="`make test-emulator` installs rp2040py"
)

# The emulator is slow, so it gets a few of the cases.
SHORT_SELFTEST = """
import sys
from sunward_tools import cli
from sunward_tools.accuracy import on_chip
on_chip._POSITION_COUNT, on_chip._EVENT_COUNT, on_chip._TRACKING_STEPS = 4, 1, 5
sys.exit(cli.main(["selftest", "--json", "--port", sys.argv[1]]))
"""
# Ctrl-C is pressed at the PC while the board is busy with a command.
INTERRUPTED = """
import sys
from sunward_tools.device import pause, port
with port.connect(sys.argv[1]) as transport, pause.paused(transport):
    transport.exec("import time; time.sleep_ms(%d)")
    transport.exec_raw_no_follow("time.sleep(100)")
    raise KeyboardInterrupt
"""
BLINKER = b"""
import machine, time
watchdog, pin = machine.WDT(timeout=2000), machine.Pin(5, machine.Pin.OUT)
while True:
    watchdog.feed()
    pin.toggle()
    time.sleep_ms(100)
"""


def pico_with(files, tmp_path):
    image = tmp_path / "board.uf2"
    image.write_bytes(merged(emulator.official_uf2().read_bytes(), load_profile("pico"), files))
    return emulator.Pico(image, int(time.time()))


def flash_contents(board):
    """Each file on the board by its path, and all that lies before the filesystem."""
    flash, start = bytes(board.mcu.flash), 0xA0000
    disk = LittleFS(block_size=4096, block_count=352, prog_size=256, mount=False)
    disk.context.buffer = bytearray(flash[start : start + 352 * 4096])
    disk.mount()
    contents = {"MicroPython": flash[:start]}
    for folder, _, names in disk.walk("/"):
        for path in (f"{folder.rstrip('/')}/{name}" for name in names):
            with disk.open(path, "rb") as file:
                contents[path] = file.read()
    return contents


def test_a_running_site_keeps_its_flash_its_outputs_and_its_time(tmp_path):
    table = {
        "site": place(10.125, 20.375),
        "system": {"led": False},
        "relay": [{"name": "lamp", "pin": 14, "active_low": True}],
    }
    board = pico_with(bundle(build_site(table, "site", whole_year=False).config), tmp_path)
    board.run(2)
    # With no clock chip, this time is only in the board. It is far from the PC's.
    board_time, began = int(time.time()) + 10**7, time.monotonic()
    board.ask(5, do="set-time", time=board_time)
    board.run(2)
    flash, relay = flash_contents(board), board.watch(14)

    done = board.serve(sys.executable, "-c", SHORT_SELFTEST, "PORT")
    assert done.returncode == 0, done.stdout
    found = json.loads(done.stdout)
    assert found["passed"] and found["chip"] == "Raspberry Pi Pico with RP2040"
    assert 0 < found["tracking_position_ms"] < found["new_day_position_ms"]

    status = board.ask(5, do="status")
    assert 2 <= status["time"] - board_time <= time.monotonic() - began + 5
    assert status["faults"] == [] and board.mcu.watchdog.timer.enable
    assert relay == [] and board.mcu.gpio[14].value == 1
    after = flash_contents(board)
    # The firmware itself saves its log when it is stopped, and nothing else may change.
    assert '"clock", "set"' in after.pop("/sunward-log.txt").decode() and after == flash


def test_a_users_program_with_a_watchdog_runs_again_after_ctrl_c(tmp_path):
    board = pico_with({"main.py": BLINKER}, tmp_path)
    board.run(0.5)
    # This program never answers, so shorter time-outs save most of the test's time.
    env = os.environ | {"SUNWARD_SLOWNESS": "1"}
    done = board.serve(sys.executable, "-c", INTERRUPTED % 2500, "PORT", env=env)
    assert done.stdout.endswith("KeyboardInterrupt\n"), done.stdout
    blinks = board.watch(5)
    board.run(1)
    assert len(blinks) >= 7 and board.mcu.watchdog.timer.enable


def test_a_board_at_its_prompt_is_left_there_and_main_py_does_not_run(tmp_path):
    board = pico_with({"main.py": b"from machine import Pin; Pin(5, Pin.OUT).toggle()"}, tmp_path)
    board.run(0.5)
    board.output.clear()
    blinks = board.watch(5)
    done = board.serve(sys.executable, "-c", INTERRUPTED % 0, "PORT")
    assert done.stdout.endswith("KeyboardInterrupt\n"), done.stdout
    board.type(b"6 * 7\r")
    board.run(1)
    assert blinks == [] and board.output.endswith(b"42\r\n>>> ")
