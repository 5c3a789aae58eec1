"""A Pico in BOOTSEL mode, which is a USB drive that takes a UF2 file."""

import errno
import os
import re
import string
import sys
from contextlib import suppress
from pathlib import Path

from ..errors import UserError
from ..site.profiles import Profile

_INFO_FILE = "INFO_UF2.TXT"
_CHIPS = {"RPI-RP2": "RP2040", "RP2350": "RP2350"}  # These are keyed by the file's Board-ID.
_MOUNT_TABLE = Path("/proc/mounts")
_CHUNK_BYTES = 16 * 1024


def _volumes() -> list[Path]:
    """The roots of the mounted volumes that could be a USB drive."""
    if sys.platform == "win32":
        return [Path(f"{letter}:/") for letter in string.ascii_uppercase[2:]]
    if not _MOUNT_TABLE.exists():
        return sorted(Path("/Volumes").glob("*"))
    mounts = [line.split() for line in _MOUNT_TABLE.read_bytes().splitlines()]
    # Only FAT volumes are looked at, since a dead network mount would hang.
    points = {point for _, point, kind, *_ in mounts if kind in (b"vfat", b"msdos")}
    # The table writes a space as \040.
    plain = (re.sub(rb"\\([0-7]{3})", lambda m: bytes([int(m[1], 8)]), point) for point in points)
    return sorted(Path(os.fsdecode(point)) for point in plain)


def chip_of(drive: Path) -> str | None:
    """The chip whose BOOTSEL drive this is, or None if it is any other folder."""
    with suppress(OSError):
        info = (drive / _INFO_FILE).read_text(encoding="ascii", errors="replace")
        if board_id := re.search(r"Board-ID: *(\S+)", info):
            return _CHIPS.get(board_id[1])
    return None


def drives() -> list[Path]:
    """Every BOOTSEL drive that is mounted."""
    return [volume for volume in _volumes() if chip_of(volume)]


def find(drive: Path | None, profile: Profile) -> Path:
    """`drive`, or by default the only BOOTSEL drive. Raises UserError unless it suits the board."""
    found = [drive] if drive else drives()
    if not found:
        raise UserError(
            "no BOOTSEL drive found. Hold BOOTSEL while you plug the board in. If this PC does not "
            "mount drives by itself, mount it and name the folder with --drive."
        )
    if len(found) > 1:
        lines = "".join(f"\n  sunward flash --drive {each}" for each in found)
        raise UserError(f"several boards are in BOOTSEL mode; choose one:{lines}")
    chip = chip_of(found[0])
    if not chip:
        raise UserError(f"{found[0]} is not a BOOTSEL drive: it lacks a Pico's {_INFO_FILE}")
    if chip != profile.chip:
        raise UserError(
            f"the board at {found[0]} has an {chip}, but the {profile.title} has an "
            f"{profile.chip}: change the site's `board`, or --board"
        )
    return found[0]


def copy(data: bytes, drive: Path) -> OSError | None:
    """Writes a UF2 file to the drive. Raises UserError if that fails before the end.

    The board restarts as its last block arrives, and takes the drive away. So an error at the very
    end is usually harmless, and is returned for the caller to judge.
    """
    left = memoryview(data)
    is_ending = False
    try:
        with (drive / "firmware.uf2").open("wb", buffering=0) as file:
            while left:
                is_ending = len(left) <= _CHUNK_BYTES
                left = left[file.write(left[:_CHUNK_BYTES]) :]
            os.fsync(file.fileno())
    except OSError as error:
        if is_ending and error.errno != errno.ENOSPC:
            return error
        raise copy_failed(drive, error) from None
    return None


def copy_failed(drive: Path, error: OSError) -> UserError:
    """The error to show when the file did not reach the board."""
    return UserError(
        f"could not copy to {drive} ({error.strerror}). Check that you may write there, plug the "
        "board in again with BOOTSEL held, and run `sunward flash` again."
    )
