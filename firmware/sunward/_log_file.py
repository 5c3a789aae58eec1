"""The log on flash. This is an overlay, loaded only to write or read it.

The file has a line of JSON for each event: its Unix time or null, a name, a state and a reason.
Lines are only ever added, so a write needs little heap. Once the file has enough events it becomes
the older file, and a new one is begun.

Writes are rationed by a token bucket, whose credit is time: each write costs a fixed gap. Each
write starts with a `#` line that has the credit left and the Unix time, so that a loop of resets
earns no more.
"""

import json
import os

from . import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from .device import Device

_FILE = const("sunward-log.txt")
_OLDER_FILE = const("sunward-log-older.txt")
_EVENTS_IN_A_FILE = const(50)
_PIECE_BYTES = const(400)  # A heap that has run for a while may have no large free block.
_GAP_S = const(1200)  # This allows 72 writes a day.
_MOST_CREDIT_S = const(28800)  # A quiet board saves up for 24 more.
_FAULT_CREDIT_S = const(4800)  # The last four of those are kept for faults.


def _lines(path: str, start: str) -> "Iterator[str]":
    """The whole lines of a file that begin with `start`, one at a time."""
    try:
        with open(path) as file:
            rest = ""
            # MicroPython's `readline` would make a call to the filesystem for each byte.
            while piece := file.read(_PIECE_BYTES):
                *lines, rest = (rest + piece).split("\n")
                for line in lines:
                    if line.startswith(start):
                        yield line
    except (OSError, ValueError):
        pass  # There is no such file yet, or the rest of it is not text.


def stored_lines() -> "Iterator[str]":
    """The line of each event on flash, oldest first."""
    yield from _lines(_OLDER_FILE, "[")
    yield from _lines(_FILE, "[")


def parse(line: str) -> tuple | None:
    """The time, name, state and reason in a line, or None if the line is damaged."""
    try:
        t, name, state, why = json.loads(line)
    except (TypeError, ValueError):
        return None
    return (t, name, state, why) if t is None or isinstance(t, int) else None


def _credit_at_start(start: int | None) -> int:
    """The credit that the last write left, and what it had earned by `start`, the Unix time
    of the reset. Without both times, nothing counts as earned."""
    for path in (_FILE, _OLDER_FILE):
        note = ""
        for line in _lines(path, "#"):
            note = line
        if note:
            try:
                credit_s, t = json.loads(note[1:])
                return credit_s + (max(0, start - t) if start and t else 0)
            except (TypeError, ValueError):
                return 0
    return _MOST_CREDIT_S


def _recall_last_fault(app: "Device") -> None:
    """Takes `last_fault` from the log, unless this run or the state file has a later one."""
    line = ""
    for each in stored_lines():
        line = each if ', "fault", ' in each else line
    t, name, text, _ = parse(line) or (None,) * 4
    if name != "fault" or any([event[1] == "fault" for event in app.events]):
        return
    if not app.last_fault or (t and t > (app.last_fault[1] or 0)):
        app.last_fault = [text, t]


def write(app: "Device", rationed: bool) -> int:
    """Adds the unsaved events to the file, if the ration allows. Returns the milliseconds to wait
    before another try, or 0 if they are saved."""
    if not app.unsaved_events:
        return 0
    now, up_s = app.context.clock.now, app.context.clock.ms // 1000
    if not app.log_credit:  # Reading the files waits for this first write, to keep start-up quick.
        _recall_last_fault(app)
    events = app.events[-app.unsaved_events :]
    credit_s, reckoned_s = app.log_credit or (_credit_at_start(now and now - up_s), 0)
    credit_s = min(_MOST_CREDIT_S, credit_s + up_s - reckoned_s)
    has_fault = any([name == "fault" for _, name, _, _ in events])
    lacking_s = _GAP_S + (0 if has_fault else _FAULT_CREDIT_S) - credit_s
    if rationed and lacking_s > 0:
        return 1000 * lacking_s
    credit_s = max(0, credit_s - _GAP_S)
    app.log_credit = credit_s, up_s
    try:
        if sum(1 for _ in _lines(_FILE, "[")) >= _EVENTS_IN_A_FILE:
            os.rename(_FILE, _OLDER_FILE)
        with open(_FILE, "a") as file:
            # The first line break ends any line that a power cut has left unfinished.
            text = "\n#%s\n" % json.dumps([credit_s, now])
            for at_s, name, state, why in events:
                if len(text) > _PIECE_BYTES:
                    file.write(text)
                    text = ""
                text += json.dumps([now and now - (up_s - at_s), name, state, why]) + "\n"
            file.write(text)
    except OSError:
        return 1000 * _GAP_S  # A full flash is the state file's to report.
    app.unsaved_events = 0
    return 0
