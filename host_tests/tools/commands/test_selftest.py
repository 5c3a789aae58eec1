"""`selftest`, with its board-side code run on MicroPython with 32-bit floats."""

import contextlib
import functools
import json
import shutil
import subprocess
from types import SimpleNamespace

import pytest
from mpremote.transport import TransportError, TransportExecError

from sunward_tools.accuracy import on_chip
from sunward_tools.commands import selftest
from sunward_tools.device.pause import Program
from sunward_tools.paths import FIRMWARE_PACKAGE
from sunward_tools.testing import float32
from support import command

# A classic ESP32 has this much heap beside Wi-Fi. The PC's wider pointers need more than a board.
HEAP_BYTES = 112000
PORT = "/dev/serial/by-id/usb-MicroPython_Board_in_FS_mode_e6614c311b7e6f35-if00"
# The interpreter has no hardware. Each reading of this clock is 1500 µs after the last.
MODULES = {
    "machine": "def freq(): return 133000000",
    "os": "def statvfs(path): return (4096, 4096, 352, 100, 100)",
    "time": "now = [0]\ndef ticks_us():\n now[0] += 1500\n return now[0]\n"
    "def ticks_diff(a, b): return a - b",
    "repl": "scope = {}",
}


class Chip:
    """A raw REPL on the interpreter. It has no console, so each command replays those before it."""

    def __init__(self, folder):
        self.folder, self.kept = folder, []
        for name, source in MODULES.items():
            (folder / f"{name}.py").write_text(source)

    def exec(self, code):
        name = f"command{len(self.kept)}"
        (self.folder / f"{name}.py").write_text(f"import repl\nexec({code!r}, repl.scope)")
        lines = [f"import {each}; del sys.modules['{each}'], {each}" for each in [*self.kept, name]]
        (self.folder / "script.py").write_text("\n".join(["import sys", *lines]))
        words = [float32.interpreter(), str(HEAP_BYTES), "script.py"]
        done = subprocess.run(words, cwd=self.folder, capture_output=True)
        if done.returncode:
            raise TransportExecError(done.stdout, (done.stdout + done.stderr).decode())
        if "print(" not in code:
            self.kept.append(name)
        return done.stdout


@pytest.fixture
def run(tmp_path, monkeypatch):
    def run(*flags, spoil=None, transport=None):
        """`spoil` is a file of the sky package, some text in it, and what replaces that text."""
        transport = transport or Chip(tmp_path)
        monkeypatch.setattr(selftest.port, "connect", lambda _: contextlib.nullcontext(transport))
        monkeypatch.setattr(selftest, "paused", lambda _: contextlib.nullcontext(Program.NONE))
        if spoil:
            name, old, new = spoil
            sky = shutil.copytree(FIRMWARE_PACKAGE / "sky", tmp_path / "sky")
            source = (sky / name).read_text(encoding="utf-8")
            assert source.count(old) == 1
            (sky / name).write_text(source.replace(old, new), encoding="utf-8")
            monkeypatch.setattr(
                selftest, "score_chip", functools.partial(on_chip.score_chip, sky=sky)
            )
        return command("selftest", "--port", PORT, *flags)

    return run


def test_the_real_library_passes_in_a_small_heap(run):
    code, out, err = run("--json")
    found = json.loads(out)
    assert code == 0 and found["passed"] and not err and "e6614c" not in out
    assert (found["positions"], found["events"], found["micropython"]) == (300, 64, "1.23.0")
    # The whole tables give 0.00017°, 0.00005° and 60 % on this interpreter: see docs/accuracy.md.
    assert 0.0001 < found["worst_error_deg"] < 0.00018
    assert found["rms_error_deg"] == pytest.approx(0.00005, abs=0.00001)
    assert 0.3 < found["worst_event_share"] < 0.61
    assert (found["new_day_position_ms"], found["tracking_position_ms"]) == (1.5, 0.03)
    assert (found["free_flash_bytes"], found["flash_bytes"]) == (409600, 1441792)
    assert 100000 < found["free_heap_bytes"] < HEAP_BYTES and found["clock_mhz"] == 133


def test_a_spoiled_coefficient_fails(run):
    # A term of 0.002° gets the wrong phase.
    code, out, err = run(spoil=("series.py", "3497, 7156,", "3497, 1756,"))
    assert code == 1 and "Result        FAILED" in out and "Free flash    400 KB of 1408 KB" in out
    assert "the largest error is over its limit; the RMS error is over its limit" in err


def test_a_missing_event_fails_although_the_positions_are_right(run):
    code, out, err = run("--json", spoil=("sun.py", "t + 31968000", "t + 86400"))
    found = json.loads(out)
    assert code == 1 and not found["passed"] and found["worst_event_share"] is None
    assert (
        err == "sunward: the self-test failed: the error in a rising or setting is over its limit\n"
    )


def test_an_answer_that_is_not_a_number_fails(run):
    method = "    def position(self, t):\n        return float('nan'), 0\n\n    def distance("
    code, out, _ = run("--json", spoil=("sun.py", "    def distance(", method))
    assert code == 1 and json.loads(out)["worst_error_deg"] is None


@pytest.mark.parametrize(
    ("error", "said"),
    [
        (TransportExecError(b"", "MemoryError: 2048 bytes\r\nwifi hunter2"), "raised MemoryError"),
        (TransportError("unexpected read: b'wifi hunter2'"), "stopped answering"),
    ],
)
def test_an_error_does_not_quote_the_board(run, error, said):
    def fail(_):
        raise error

    code, out, err = run(transport=SimpleNamespace(exec=fail))
    assert code == 1 and said in err and "hunter2" not in out + err


def test_an_error_does_not_name_the_port(tmp_path):
    code, _, err = command("selftest", "--port", tmp_path / "cu.usbserial-A50285BI")
    assert code == 1 and "cannot open the port" in err and "A50285BI" not in err


def test_a_list_of_ports_holds_no_unique_id(monkeypatch):
    class Port(str):
        vid, description, device = 0x2E8A, "Board in FS mode", property(str)

    ports = [Port("/dev/ttyACM0"), Port("/dev/cu.usbmodemE6614C311B7E6F351")]
    monkeypatch.setattr(selftest.port.list_ports, "comports", lambda: ports)
    code, _, err = command("selftest")
    assert code == 1 and "--port /dev/ttyACM0" in err and "6614C" not in err
