"""UF2, the file format that a Pico's boot ROM takes: 512-byte blocks, each with its own header.

The constants are those of `boot/uf2.h` in the Pico SDK. The format has no checksum.
"""

import struct
from typing import NamedTuple

from ..errors import UserError

FLASH_ADDRESS = 0x10000000
PAGE_BYTES = 256
_MAGIC_START, _MAGIC_END = b"UF2\n\x57\x51\x5d\x9e", 0x0AB16F30
_NOT_FOR_FLASH, _HAS_FAMILY = 0x0001, 0x2000
_RP2040_FAMILY, _ABSOLUTE_FAMILY = 0xE48BFF56, 0xE48BFF57
_CHIPS = {_RP2040_FAMILY: "RP2040", 0xE48BFF59: "RP2350", 0xE48BFF5A: "RP2350"}  # Arm, RISC-V.
_BLOCK = struct.Struct("<8s6I476sI")


class _Block(NamedTuple):
    magic_start: bytes
    flags: int
    address: int
    payload_bytes: int
    number: int
    total: int
    family: int
    payload: bytes
    magic_end: int


def read_pages(data: bytes, chip: str) -> dict[int, bytes]:
    """The 256-byte flash pages of a whole UF2 file for `chip`, by address.

    Otherwise raises UserError, whose message is worded to follow the file's name.
    """
    if not data or len(data) % _BLOCK.size:
        raise UserError("is not a whole UF2 file")
    blocks = [_Block(*fields) for fields in _BLOCK.iter_unpack(data)]
    if any((b.magic_start, b.magic_end) != (_MAGIC_START, _MAGIC_END) for b in blocks):
        raise UserError("is not a UF2 file")
    # An RP2350 file may start with a block that is outside the count, for erratum RP2350-E10.
    if blocks[0].family == _ABSOLUTE_FAMILY and len(blocks) > 1:
        del blocks[0]
    for number, block in enumerate(blocks):
        found = _CHIPS.get(block.family) if block.flags & _HAS_FAMILY else None
        if found != chip:
            raise UserError(f"is not for an {chip}" + (f", but for an {found}" if found else ""))
        if block.total != len(blocks):
            raise UserError(
                f"is not a whole UF2 file: it has {len(blocks)} of {block.total} blocks"
            )
        if block.number != number:
            raise UserError(f"is damaged: block {block.number} is where {number} should be")
        is_page = block.payload_bytes == PAGE_BYTES and not block.address % PAGE_BYTES
        if not is_page or block.flags & _NOT_FOR_FLASH:
            raise UserError(f"is damaged: block {number} is not a page of flash")
    pages = {block.address: block.payload[:PAGE_BYTES] for block in blocks}
    if len(pages) != len(blocks):
        raise UserError("is damaged: two of its blocks have the same address")
    if min(pages) != FLASH_ADDRESS:
        raise UserError("does not begin at the start of the flash")
    return pages


def rp2040_file(pages: dict[int, bytes]) -> bytes:
    """A UF2 file for an RP2040 that holds `pages`, which are keyed by address."""
    head = _MAGIC_START, _HAS_FAMILY
    return b"".join(
        _BLOCK.pack(*head, address, PAGE_BYTES, i, len(pages), _RP2040_FAMILY, page, _MAGIC_END)
        for i, (address, page) in enumerate(sorted(pages.items()))
    )
