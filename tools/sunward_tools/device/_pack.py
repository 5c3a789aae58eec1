"""Compiles the firmware into one file, the pack. _pack_reader.py describes the format.

A board's filesystem gives nearly every file a 4 KB block of its own, so as loose files the many
small modules would take three times their size.
"""

import shutil
import struct
import tempfile
import zlib
from pathlib import Path, PurePosixPath

from . import _pack_reader
from ._pack_reader import ENTRY, HEADER, MOUNT_POINT, PACK_NAME, key
from .compiler import compile_package

# MicroPython looks for a package's modules in the folder that its `__path__` names.
_MOUNT_THE_PACK = b"""
from ._pack_reader import mount as _mount
__path__ = _mount(__path__)
"""


def pack(modules: dict[str, bytes]) -> bytes:
    """The pack that holds `modules`, whose paths are like "/sky/sun.mpy"."""
    folders = {str(folder): b"" for path in modules for folder in PurePosixPath(path).parents}
    members = dict(sorted((folders | modules).items()))
    keys = b"".join(map(key, members))
    table = struct.pack(HEADER, len(keys), zlib.crc32(keys)) + keys
    offset = len(table) + len(members) * struct.calcsize(ENTRY)
    for path, data in members.items():
        table += struct.pack(ENTRY, offset, len(data), zlib.crc32(path.encode() + data))
        offset += len(data)
    return table + b"".join(members.values())


def packed_package(package: Path, folder: str) -> dict[str, bytes]:
    """The files that install `package` in a board's `folder`, by their paths.

    They are the pack, its reader, and the package's `__init__` with two more lines that mount it.
    """
    prefix = MOUNT_POINT.removeprefix("/")
    modules = {
        path.removeprefix(prefix): data
        for path, data in compile_package(package, prefix).items()
        if path != f"{prefix}/__init__.mpy"
    }
    with tempfile.TemporaryDirectory() as scratch:
        source = (package / "__init__.py").read_bytes()
        Path(scratch, "__init__.py").write_bytes(source + _MOUNT_THE_PACK)
        shutil.copy(_pack_reader.__file__, scratch)
        loose = compile_package(Path(scratch), folder)
    return loose | {f"{folder}/{PACK_NAME}": pack(modules)}
