"""A read-only filesystem that lets `import` load Sunward's modules from one file, the pack.

This module runs on the board, where it is installed as lib/sunward/_pack_reader.mpy. The pack is
written by _pack.py. Its numbers are little-endian, and it holds, in this order:

    header   the length of the keys, and their CRC-32
    keys     for each module and folder, the CRC-32 of its path, such as "/sky/sun.mpy"
    entries  for each key, an offset, a size, the window bits, and a CRC-32 of the path and the
             stored bytes, which starts from the window bits so that it covers those too
    modules  the .mpy files: as they are if the window bits are 0, and otherwise as raw deflate

Only the keys stay in the heap. They take less room than the paths, and are quicker to search.
"""

import struct
from binascii import crc32

PACK_NAME = "modules.pack"
MOUNT_POINT = "/.sunward"
HEADER, KEY, ENTRY = "<HI", "<I", "<IHBI"

_CHUNK_BYTES = 512
_FOLDER_OR_FILE = (0x4000, 0x8000)  # st_mode
_ENOENT, _EINVAL, _EROFS = 2, 22, 30


def key(path: str) -> bytes:
    """The four bytes that stand for a path in the pack."""
    return struct.pack(KEY, crc32(path.encode()))


class Pack:
    """A pack file, with the methods that MicroPython calls on a mounted filesystem."""

    def __init__(self, pack_path: str) -> None:
        self._pack_path = pack_path
        try:
            with open(pack_path, "rb") as file:
                length, checksum = struct.unpack(HEADER, file.read(struct.calcsize(HEADER)))
                self._keys = file.read(length)
                self._entries_at = file.tell()
        except (OSError, ValueError):
            raise self._unusable()  # noqa: B904
        if not self._keys or crc32(self._keys) != checksum:
            raise self._unusable()

    def _unusable(self) -> ImportError:
        return ImportError("%s is missing or damaged: run `sunward deploy`" % self._pack_path)

    def stat(self, path: str) -> tuple:
        """Says whether `path` is a module or a folder. Raises OSError if it is neither."""
        # `import` takes any exception from here to mean "no such file", so it would swallow a
        # Ctrl-C. MicroPython raises KeyboardInterrupt only at a branch, so this method has none:
        # no `if`, and no test of the exception's type.
        try:
            self._keys.index(key(path))
            return (_FOLDER_OR_FILE[path.endswith(".mpy")], 0, 0, 0, 0, 0, 0, 0, 0, 0)
        except:  # noqa: E722
            raise OSError(_ENOENT)  # noqa: B904

    def open(self, path: str, mode: str) -> object:
        """Checks a module, and returns a stream that starts at the module's first byte.

        The .mpy format marks its own end, so `import` never reads on into the next module.
        """
        if mode != "rb":
            raise OSError(_EROFS)
        self.stat(path)
        number = self._keys.index(key(path)) // struct.calcsize(KEY)
        entry_bytes = struct.calcsize(ENTRY)
        try:
            file = open(self._pack_path, "rb")  # noqa: SIM115
            file.seek(self._entries_at + number * entry_bytes)
            offset, size, window_bits, checksum = struct.unpack(ENTRY, file.read(entry_bytes))
            file.seek(offset)
            found = crc32(path.encode(), window_bits)
            for left in range(size, 0, -_CHUNK_BYTES):
                found = crc32(file.read(min(left, _CHUNK_BYTES)), found)
        except (OSError, OverflowError, ValueError):
            raise self._unusable()  # noqa: B904
        if found != checksum:
            raise self._unusable()
        file.seek(offset)
        if not window_bits:
            return file
        import deflate  # type: ignore[import-not-found]

        return deflate.DeflateIO(file, deflate.RAW, window_bits, True)  # True closes `file` too.

    def mount(self, read_only: bool, format_first: bool) -> None:
        pass

    def umount(self) -> None:
        pass

    # To mpremote's `tree`, `cp -r`, `df` and `rm -r`, the mount point is an empty folder that
    # takes no room and cannot be removed.

    def ilistdir(self, path: str) -> object:
        return iter(())

    def statvfs(self, path: str) -> tuple:
        return (0,) * 10

    def rmdir(self, path: str) -> None:
        raise OSError(_EINVAL)


def mount(folder: str) -> str:
    """Mounts the pack that lies in `folder`, and returns the mount point."""
    import vfs  # type: ignore[import-not-found]

    pack = Pack(folder + "/" + PACK_NAME)
    try:  # noqa: SIM105
        vfs.umount(MOUNT_POINT)  # A program may unload the package and import it again.
    except OSError:
        pass
    vfs.mount(pack, MOUNT_POINT)
    return MOUNT_POINT
