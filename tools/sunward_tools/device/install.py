"""Installs a bundle through mpremote, so that a pulled cable can never leave a mixture.

New files are copied beside the old ones and verified; the old version still runs. Then one atomic
rename makes main.py a stand-in that only idles the outputs, the files are moved into place, and a
last rename brings in the real main.py.

Every file takes a whole 4 KB block, so two loose copies would not fit a Pico W. The firmware's
files therefore wait in a few compressed packs.
"""

import contextlib
import hashlib
import io
import json
import re
import time
import zlib
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

from mpremote.transport import TransportExecError
from tqdm import tqdm

from ..errors import UserError
from ..site.profiles import Profile
from .bundle import CONFIG, LIBRARY, MAIN, MANIFEST, manifest

OLDEST_MICROPYTHON = (1, 23)
_DRAIN_S = 0.4
_STAGING = "sunward-staging"
_PACK_BYTES = 48000
_WINDOW_BITS = 13  # the board needs 8 KB of heap to unpack
_FULL = "the board's flash is full: remove some files with `mpremote rm`"
_OUR_MAIN = re.compile(rb"sunward\.(supervisor|start)\b")  # of this release, or of 0.1
_HELPERS = """
import binascii, deflate, hashlib, os
def _hash(path):
    try:
        with open(path, 'rb') as file:
            digest = hashlib.sha256()
            while True:
                data = file.read(1024)
                if not data:
                    return binascii.hexlify(digest.digest()).decode()
                digest.update(data)
    except OSError:
        return None
def _unpack(pack, entries):
    with open(pack, 'rb') as packed:
        source = deflate.DeflateIO(packed, deflate.ZLIB)
        for path, size in entries:
            with open(path, 'wb') as file:
                for at in range(0, size, 1024):
                    file.write(source.read(min(1024, size - at)))
            print()  # mpremote gives up after a long silence
    os.remove(pack)
def _try(call, *arguments):
    try:
        return call(*arguments)
    except OSError:
        return None
"""


Packs = dict[str, dict[str, bytes]]  # each has some files' contents, by path


@dataclass
class Outcome:
    copied: list[str]
    removed: list[str]
    kept_as: str | None = None  # where someone else's main.py went


def check_board(transport: Any, profile: Profile) -> str:
    """Stops the program, and returns the board's description."""
    if hasattr(transport, "serial"):
        # A program that reads nothing leaves an ESP32's 260-byte buffer full. Ctrl-C still acts,
        # but whatever follows it is lost until the REPL has emptied the buffer.
        for _ in range(2):
            transport.serial.write(b"\x03")
            time.sleep(_DRAIN_S)
    with contextlib.redirect_stdout(io.StringIO()):  # mpremote prints what it could not match
        transport.enter_raw_repl(timeout_overall=30)
    transport.exec("from sys import implementation as about")
    transport.exec("try:\n from network import WLAN\nexcept ImportError:\n WLAN = None")
    name, version, machine, wifi = transport.eval(
        "(about.name, about.version[:3], getattr(about, '_machine', ''), bool(WLAN))"
    )
    found = f"{machine or 'this board'}, {name} {'.'.join(map(str, version))}"
    if name != "micropython" or version[:2] < OLDEST_MICROPYTHON:
        raise UserError(
            f"found {found}, but MicroPython 1.23 or later is needed: flash the latest "
            f"from https://micropython.org/download/{profile.firmware}/"
        )
    chip = re.sub("-(RISCV|UNICORE|D2WD)$|-", "", machine.rpartition(" with ")[2])
    if chip != profile.chip or wifi != profile.wifi:
        raise UserError(
            f"found {found}, but the site file is for {profile.title}: "
            "change its `board`, or choose another --port"
        )
    return found


def stored(transport: Any, path: str) -> Any:
    """A JSON file of the board's, or None if it has none that can be read."""
    try:
        return json.loads(transport.fs_readfile(path, 1024))
    except (OSError, TransportExecError, ValueError):
        return None


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _hashes(transport: Any, paths: list[str]) -> dict[str, str | None]:
    printed = []
    for at in range(0, len(paths), 40):  # the board must compile each list
        code = f"for path in {paths[at : at + 40]!r}: print(_hash(path))"
        printed += transport.exec(code).decode().split()
    return {
        path: None if word == "None" else word for path, word in zip(paths, printed, strict=True)
    }


def _listing(transport: Any, folder: str) -> list[str]:
    return list(transport.eval(f"_try(os.listdir, {folder!r}) or []"))


def _owned(transport: Any, top: list[str]) -> set[str]:
    try:
        listed = (
            json.loads(transport.fs_readfile(MANIFEST, 1024))["files"] if MANIFEST in top else []
        )
        return {
            path for path in listed if re.fullmatch(rf"{LIBRARY}(/\w+)+\.(m?py|html\.gz)", path)
        }
    except (ValueError, KeyError, TypeError):
        return set()


def _stage(transport: Any, contents: dict[str, bytes]) -> dict[str, str]:
    """Copies and verifies. Returns where each now lies; a repeat resumes where it was cut."""
    staged = {
        key: f"{_STAGING}/{_digest(key.encode() + data)[:16]}" for key, data in contents.items()
    }
    transport.exec(f"_try(os.mkdir, {_STAGING!r})")
    for name in _listing(transport, _STAGING):
        if f"{_STAGING}/{name}" not in staged.values():  # of another version
            transport.exec(f"os.remove({_STAGING + '/' + name!r})")
    present = _hashes(transport, list(staged.values()))
    wanted = [key for key in contents if present[staged[key]] != _digest(contents[key])]
    total = sum(len(contents[key]) for key in wanted)
    with tqdm(total=total, unit="B", unit_scale=True, desc="Copying", disable=None) as bar:
        for key in wanted:
            before = bar.n
            transport.fs_writefile(
                staged[key],
                contents[key],
                1024,
                lambda done, _, n=before: bar.update(n + done - bar.n),
            )
    written = _hashes(transport, [staged[key] for key in wanted])
    for key in wanted:
        if written[staged[key]] != _digest(contents[key]):
            raise UserError(
                "a file was damaged on its way to the board. Nothing was replaced; try again."
            )
    return staged


def install(transport: Any, files: dict[str, bytes], waiting: bytes) -> Outcome:
    """The board must be in the raw REPL."""
    try:
        return _install(transport, files, waiting)
    except (OSError, TransportExecError) as error:
        if re.search(r"ENOSPC|OSError: 28|Errno 28", str(error)):
            raise UserError(_FULL) from None
        raise


def _install(transport: Any, files: dict[str, bytes], waiting: bytes) -> Outcome:
    transport.exec(_HELPERS)
    top = _listing(transport, ".")
    for name in {"sunward", "sunward.py", "sunward.mpy"} & set(top):
        raise UserError(f"/{name} on the board would be imported instead of /{LIBRARY}: remove it")
    owned = _owned(transport, top)
    # A source file from `mip install` would be imported instead of its compiled twin.
    twins = {path.removesuffix(".mpy") + ".py" for path in files if path.endswith(".mpy")}
    present = _hashes(transport, sorted({*files, *owned, *twins}))
    changed = [path for path in files if present[path] != _digest(files[path])]
    stale = sorted(path for path in (owned | twins) - set(files) if present[path])
    outcome = Outcome(changed, stale)
    if changed or stale:
        packs = _packs({path: files[path] for path in changed if path.startswith(LIBRARY)})
        contents = {path: files[path] for path in (*changed, MAIN, MANIFEST) if "/" not in path}
        contents |= {
            name: zlib.compress(b"".join(pack.values()), 9, _WINDOW_BITS)
            for name, pack in packs.items()
        }
        both = manifest(owned | set(files) - {MANIFEST})  # so that a cut leaves nothing unowned
        staged = _stage(transport, {**contents, "waiting": waiting, "both": both})
        _check_room(transport, {path: files[path] for path in changed if not present[path]})
        if present[MAIN] and not _OUR_MAIN.search(transport.fs_readfile(MAIN, 1024)):
            names = (f"{MAIN}.before-sunward{n or ''}" for n in range(len(top) + 1))
            outcome.kept_as = next(name for name in names if name not in top)
        _swap(transport, staged, packs, outcome)
    for name in _listing(transport, _STAGING):
        transport.exec(f"os.remove({_STAGING + '/' + name!r})")
    transport.exec(f"_try(os.rmdir, {_STAGING!r})")
    return outcome


def _folders(paths: list[str]) -> list[str]:
    return sorted({str(parent) for path in paths for parent in PurePosixPath(path).parents} - {"."})


def _packs(files: dict[str, bytes]) -> Packs:
    packs: list[dict[str, bytes]] = []
    for path, data in files.items():
        if not packs or sum(map(len, packs[-1].values())) + len(data) > _PACK_BYTES:
            packs.append({})
        packs[-1][path] = data
    return {f"pack {number}": pack for number, pack in enumerate(packs)}


def _check_room(transport: Any, added: dict[str, bytes]) -> None:
    """While the old version is still whole. A folder takes two blocks, and so may a rewrite."""
    block_bytes, _, _, free = transport.eval("tuple(os.statvfs('.'))[:4]")
    blocks = sum(len(data) // block_bytes + 1 for data in added.values())
    if free < blocks + 2 * len(_folders(list(added))) + 2:
        raise UserError(_FULL)


def _swap(transport: Any, staged: dict[str, str], packs: Packs, outcome: Outcome) -> None:
    def rename(key: str, path: str) -> None:
        transport.exec(f"os.rename({staged[key]!r}, {path!r})")

    if outcome.kept_as:
        transport.exec(f"os.rename({MAIN!r}, {outcome.kept_as!r})")
    rename("waiting", MAIN)
    rename("both", MANIFEST)
    for path in outcome.removed:
        transport.exec(f"os.remove({path!r})")
    # Only an empty folder can be removed, so other people's files keep theirs.
    for folder in _folders(outcome.removed)[::-1]:
        transport.exec(f"_try(os.rmdir, {folder!r})")
    for folder in _folders(outcome.copied):
        transport.exec(f"_try(os.mkdir, {folder!r})")
    for name, pack in packs.items():
        sizes = [(path, len(data)) for path, data in pack.items()]
        transport.exec(f"_unpack({staged[name]!r}, {sizes!r})")
        if _hashes(transport, list(pack)) != {path: _digest(data) for path, data in pack.items()}:
            raise UserError("the board's flash damaged a file, so outputs are off: deploy again")
    for path in (CONFIG, MANIFEST, MAIN):
        if path in staged:
            rename(path, path)
