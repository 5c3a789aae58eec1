"""The `.bin` file of the ESP32 family: a bootloader, a partition table and an application.

Each lies at its offset in the flash, less that of the bootloader. The layouts are those of
ESP-IDF's "App Image Format" and "Partition Tables". Every message of a UserError from here is
worded to follow the file's name.
"""

import hashlib
import operator
import struct
from functools import reduce
from typing import NamedTuple

from ..errors import UserError


class EspChip(NamedTuple):
    """A chip's number in an image's header, and where in the flash its ROM looks for the image."""

    chip_id: int
    bootloader_offset: int


CHIPS = {"ESP32": EspChip(0, 0x1000), "ESP32S3": EspChip(9, 0), "ESP32C3": EspChip(5, 0)}

_IMAGE_MAGIC = 0xE9
_IMAGE_HEADER = struct.Struct("<BB10xH9xB")  # Magic, segment count, chip id, has a SHA-256.
_SEGMENT_HEADER = struct.Struct("<4xI")  # Length.
_MOST_SEGMENTS = 16
_CHECKSUM_SEED = 0xEF
_TABLE_OFFSET, _TABLE_BYTES = 0x8000, 0xC00
_TABLE_ENTRY = struct.Struct("<2sBxII20x")  # Magic, type, offset, size.
_PARTITION_MAGIC, _MD5_MAGIC = b"\xaa\x50", b"\xeb\xeb"
_APP_TYPE = 0


def application(data: bytes, chip: str) -> bytes:
    """The application in a whole firmware file for `chip`. Otherwise raises UserError."""
    if data[:1] != bytes([_IMAGE_MAGIC]):
        raise UserError("is not a .bin file for the ESP32 family")
    flash = b"\xff" * CHIPS[chip].bootloader_offset + data
    _image(flash, CHIPS[chip].bootloader_offset, chip, "bootloader")
    offset, partition_bytes = _app_partition(flash)
    app = _image(flash, offset, chip, "application")
    if len(app) > partition_bytes:
        raise UserError("is damaged: its application is larger than its partition")
    return app


def _take(flash: bytes, offset: int, count: int, part: str) -> bytes:
    if offset + count > len(flash):
        raise UserError(f"is cut short: its {part} is not whole")
    return flash[offset : offset + count]


def _image(flash: bytes, start: int, chip: str, part: str) -> bytes:
    """The image that begins at `start`, once its chip id, checksum and hash have been checked."""
    header = _take(flash, start, _IMAGE_HEADER.size, part)
    magic, segment_count, chip_id, has_hash = _IMAGE_HEADER.unpack(header)
    if magic != _IMAGE_MAGIC or not 0 < segment_count <= _MOST_SEGMENTS or has_hash > 1:
        raise UserError(f"is damaged: its {part} has no valid header")
    if chip_id != CHIPS[chip].chip_id:
        others = [name for name, other in CHIPS.items() if other.chip_id == chip_id]
        raise UserError(f"is not for an {chip}" + "".join(f", but for an {n}" for n in others))
    end, checksum = start + _IMAGE_HEADER.size, _CHECKSUM_SEED
    for _ in range(segment_count):
        [length] = _SEGMENT_HEADER.unpack(_take(flash, end, _SEGMENT_HEADER.size, part))
        end += _SEGMENT_HEADER.size
        checksum = reduce(operator.xor, _take(flash, end, length, part), checksum)
        end += length
    end += 16 - (end - start) % 16  # Padding makes the checksum the last byte of a 16-byte line.
    image = _take(flash, start, end - start, part)
    if image[-1] != checksum:
        raise UserError(f"is damaged: the checksum of its {part} is wrong")
    if has_hash and _take(flash, end, 32, part) != hashlib.sha256(image).digest():
        raise UserError(f"is damaged: the SHA-256 of its {part} is wrong")
    return image


def _app_partition(flash: bytes) -> tuple[int, int]:
    """The offset and size of the first partition that holds an application."""
    if flash[_TABLE_OFFSET : _TABLE_OFFSET + 2] != _PARTITION_MAGIC:
        raise UserError(
            "has no partition table, so it is cut short or holds an application alone "
            "(as .app-bin and micropython.bin do)"
        )
    table, apps = _take(flash, _TABLE_OFFSET, _TABLE_BYTES, "partition table"), []
    for at in range(0, _TABLE_BYTES, _TABLE_ENTRY.size):
        magic, kind, offset, size = _TABLE_ENTRY.unpack_from(table, at)
        if magic == _MD5_MAGIC:
            if table[at + 16 : at + 32] != hashlib.md5(table[:at], usedforsecurity=False).digest():
                raise UserError("is damaged: the MD5 of its partition table is wrong")
        elif magic != _PARTITION_MAGIC:
            break
        elif kind == _APP_TYPE:
            apps.append((offset, size))
    if not apps:
        raise UserError("is damaged: its partition table lists no application")
    return apps[0]
