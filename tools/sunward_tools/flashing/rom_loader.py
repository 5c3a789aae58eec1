"""The ROM loader of the ESP32 family, reached through esptool.

esptool is under the GPL, so it is only ever run as a separate program.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from ..errors import UserError
from ..site.profiles import Profile
from .esp_image import CHIPS

_BAUD = "460800"
_PROBE_S = 30


def _esptool(port: str, profile: Profile, *words: str) -> list[str]:
    # With --chip, esptool refuses any other chip before it does anything to it.
    return [sys.executable, "-m", "esptool", "--chip", profile.chip.lower(), "--port", port, *words]


def answers(port: str, profile: Profile) -> bool:
    """Whether the ROM loader of the board's chip answers. This resets it, and writes nothing."""
    words = _esptool(port, profile, "--connect-attempts", "2", "--no-stub", "read-mac")
    try:
        return subprocess.run(words, capture_output=True, timeout=_PROBE_S).returncode == 0
    except subprocess.TimeoutExpired:
        return False


def write(data: bytes, port: str, profile: Profile) -> None:
    """Erases the whole flash, and writes a checked firmware file. esptool shows the progress."""
    baud, offset = os.environ.get("ESPTOOL_BAUD", _BAUD), CHIPS[profile.chip].bootloader_offset
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "firmware.bin")
        path.write_bytes(data)
        # One run does both, because a board that was put into its loader by hand leaves it after.
        words = ["--baud", baud, "write-flash", "--erase-all", hex(offset), str(path)]
        if subprocess.run(_esptool(port, profile, *words)).returncode:
            raise UserError(
                "esptool failed, for the reason above. If it could not connect, hold BOOT, tap "
                "reset, and run `sunward flash` again. If it stopped partway, the board is erased: "
                "try again with ESPTOOL_BAUD=115200 in the environment."
            )
