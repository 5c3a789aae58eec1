"""The board's file system. It is harsher than littlefs: a power cut can leave half a file."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .board import Board

_STEP_MS = 10


class Flash:
    """The files, by path, and the faults that can be injected into writing them."""

    def __init__(self, board: "Board") -> None:
        self._board = board
        self.files: dict[str, Any] = {}  # text, or bytes
        self.full = False  # while it is, writing and renaming raise ENOSPC
        # Each tells whether pulses are arriving, which a write would make the board miss.
        self.hazards: list[Callable[[], bool]] = []
        # A number of steps to let pass, and an action, such as a power cut, to run at the next.
        self.trap: tuple[int, Callable[[], None]] | None = None

    def step(self) -> None:
        """One stage of a write, during which the processor stalls and the power may fail.

        There is one before each change to the files, and one more after a rename.
        """
        self._board.check()
        for hazard in self.hazards:
            if hazard():
                self._board.emit("damage", "flash was written while pulses came")
        self._board.stall(_STEP_MS, True)
        if self.trap:
            steps, action = self.trap
            self.trap = (steps - 1, action) if steps else None
            if not steps:
                action()

    def open(self, path: str, mode: str = "r") -> "File":
        """The built-in `open`. Mode "w" empties the file at once, and mode "a" emits "append"."""
        if "w" in mode:
            self.step()
            self.files[path] = ""
        elif "a" in mode:
            self.step()
            self.files.setdefault(path, "")
            self._board.emit("append", path)
        elif path not in self.files:
            raise OSError(2)
        return File(self, path)

    def rename(self, old: str, new: str) -> None:
        """`os.rename`. It emits "write", since the firmware ends each save with a rename."""
        self.step()
        if old not in self.files:
            raise OSError(2)
        if self.full:
            raise OSError(28)
        self.files[new] = self.files.pop(old)
        self._board.emit("write", new, self.files[new])
        self.step()


class File:
    """An open file, with the methods of a MicroPython file that the firmware uses."""

    def __init__(self, flash: Flash, path: str) -> None:
        self._flash, self._path, self._at = flash, path, 0

    def read(self, count: int = 1 << 29) -> "Any":
        data = self._flash.files[self._path][self._at : self._at + count]
        self._at += len(data)
        return data

    def seek(self, offset: int, whence: int = 0) -> int:
        self._at = offset + len(self._flash.files[self._path]) * (whence == 2)
        return self._at

    def close(self) -> None:
        pass

    def write(self, text: str) -> None:
        """Appends `text` in two halves, so that a power cut can fall between them."""
        if self._flash.full:
            raise OSError(28)
        for part in (text[: len(text) // 2], text[len(text) // 2 :]):
            self._flash.step()
            self._flash.files[self._path] += part

    def __enter__(self) -> "File":
        return self

    def __exit__(self, *error: object) -> None:
        pass
