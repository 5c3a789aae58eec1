"""One UF2 file that holds MicroPython and a filesystem, for an RP2040."""

import re
import struct
from pathlib import PurePosixPath

from littlefs import LittleFS

from ..errors import UserError
from ..site.profiles import Profile
from .install import OLDEST_MICROPYTHON

_FLASH = 0x10000000
_PAGE, _SECTOR = 256, 4096
_MAGIC = (0x0A324655, 0x9E5D5157)
_MAGIC_END = 0x0AB16F30
_HAS_FAMILY = 0x2000
_RP2040 = 0xE48BFF56
_BLOCK = struct.Struct("<8I476sI")


def read_uf2(data: bytes) -> dict[int, bytes]:
    """The 256-byte flash pages of a UF2 file, by address."""
    if not data or len(data) % _BLOCK.size:
        raise UserError("is not a whole UF2 file")
    pages = {}
    for *magic, flags, address, size, _, count, family, payload, end in _BLOCK.iter_unpack(data):
        if tuple(magic) != _MAGIC or end != _MAGIC_END:
            raise UserError("is not a UF2 file")
        if not flags & _HAS_FAMILY or family != _RP2040 or size != _PAGE or address % _PAGE:
            raise UserError("is not for an RP2040")
        if count * _BLOCK.size != len(data):
            raise UserError("is not a whole UF2 file")
        pages[address] = payload[:_PAGE]
    return pages


def _check_firmware(pages: dict[int, bytes], profile: Profile, end: int) -> None:
    flash = b"".join(pages[address] for address in sorted(pages))
    version = re.search(rb"MicroPython v(\d+)\.(\d+)", flash)
    if not version or f"{profile.title} with RP2040".encode() not in flash:
        raise UserError(f"is not MicroPython for the {profile.title}")
    if (int(version[1]), int(version[2])) < OLDEST_MICROPYTHON:
        raise UserError(f"holds {version[0].decode()}; 1.23 or later is needed")
    if max(pages) >= end:
        raise UserError("already holds files")


def filesystem(files: dict[str, bytes], blocks: int) -> bytes:
    """A littlefs image of `blocks` blocks that holds `files`."""
    # Every supported MicroPython can mount disk version 2.0.
    disk = LittleFS(block_size=_SECTOR, block_count=blocks, prog_size=_PAGE, disk_version=0x20000)
    for path, data in sorted(files.items()):
        if "/" in path:
            disk.makedirs(str(PurePosixPath(path).parent), exist_ok=True)
        with disk.open(path, "wb") as file:
            file.write(data)
    return bytes(disk.context.buffer)


def merged(firmware: bytes, profile: Profile, files: dict[str, bytes]) -> bytes:
    """A UF2 file that holds MicroPython's UF2 `firmware` and a filesystem with `files`.

    If `firmware` is unsuitable, the UserError's message is worded to follow that file's name.
    """
    assert profile.filesystem
    pages = read_uf2(firmware)
    start = _FLASH + profile.filesystem["start"]
    _check_firmware(pages, profile, start)
    # The boot ROM mishandles a partly filled sector that is not the last (erratum RP2040-E14),
    # so every sector is padded.
    for sector in {address - address % _SECTOR for address in pages}:
        for address in range(sector, sector + _SECTOR, _PAGE):
            pages.setdefault(address, bytes(_PAGE))
    # Unused blocks are written too. Otherwise littlefs could take what an earlier filesystem left
    # in them for newer data.
    disk = filesystem(files, profile.filesystem["blocks"])
    pages |= {start + i: disk[i : i + _PAGE] for i in range(0, len(disk), _PAGE)}
    return b"".join(
        _BLOCK.pack(
            *_MAGIC, _HAS_FAMILY, address, _PAGE, i, len(pages), _RP2040, pages[address], _MAGIC_END
        )
        for i, address in enumerate(sorted(pages))
    )
