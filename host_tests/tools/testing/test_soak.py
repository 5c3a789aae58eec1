"""A short slice of the soak, and proof that its oracle notices broken firmware."""

import shutil

import pytest

from sunward_tools.paths import FIRMWARE_PACKAGE
from sunward_tools.testing.soak import soak
from support import unix

pytestmark = pytest.mark.long


@pytest.mark.parametrize(
    ("site", "chip", "start"),
    [("mid-latitude", "ESP32", "2027-03-24"), ("polar", "RP2040", "2027-05-14")],
)
def test_a_slice(site, chip, start):
    """Through a change of the clocks, and into polar day."""
    oracle = soak(site, chip, 12, start=unix(f"{start}T00:00Z")).oracle
    assert oracle.first == {}
    assert oracle.counts["halt"] > 15 and oracle.counts["cut in a write"] and oracle.worst_pointing


@pytest.mark.parametrize(
    ("kind", "file", "right", "wrong"),
    [
        ("relay", "schedule/window.py", "t += offset_s + shift_s", "t += 4"),
        ("interlock", "outputs/shutter.py", "[1 - way].set(False)", "[1 - way].set(True)"),
        ("shutter", "schedule/shade.py", "< self._width", "> self._width"),
        ("pulse", "tracker/drive.py", "(min(limits or angle), max(limits or angle))", "(0, 360)"),
        ("calibration", "startup/tracker.py", 'calibration.get("fit")', "None"),
        ("storage", "drivers/storage.py", 'self._path + ".new"', "self._path"),
        (
            "heap",
            "clock/chip_source.py",
            "self.fault = None\n        except V",
            "self.leak = [getattr(self, 'leak', 0)]\n        except V",
        ),
    ],
)
def test_the_oracle_notices(tmp_path, kind, file, right, wrong):
    package = shutil.copytree(FIRMWARE_PACKAGE, tmp_path / "sunward")
    source = (package / file).read_text(encoding="utf-8")
    assert right in source
    (package / file).write_text(source.replace(right, wrong), encoding="utf-8")
    days = 9 if kind == "storage" else 3
    assert (
        kind
        in soak(
            "mid-latitude", "RP2040", days, package=package, start=unix("2027-06-21T00:00Z")
        ).oracle.failures
    )
