"""Decides what the owner is told: new faults, their clearing, and changes of chosen parts.

It compares how things are with what was last said. Both that and the lines that have not been
accepted are kept in the state file, so a reset neither loses a message nor repeats one.
"""

from .. import const
from ..clock.calendar import from_unix

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from ..device import Device
    from ..task import Task

_STORE_KEY = "alerts"
# The kinds of line in the outbox. When it is full, the oldest of the lowest kind is dropped.
_CHANGE = const(0)
_CLEARED = const(1)
_FAULT = const(2)
_MOST_LINES = const(16)
_LONGEST_LINE = const(200)
_LINES_IN_A_POST = const(4)  # This keeps a post under ntfy's 4,096 bytes, in any alphabet.

# How long a fault must stay away to count as cleared, by how often it has come back.
_CLEAR_AFTER_S = (5, 300, 1800, 10800, 21600)
_FORGET_S = const(86400)  # After this long without a fault, a part has a clean record again.
_RESET_GRACE_S = const(300)  # After a reset, a fault that still stands needs time to show again.
_MOST_TEXTS = const(3)  # that are told of one part, until it has cleared
_START_UP = ""  # Faults of the start-up itself go under this name, which no part can have.

# Each part may change ten times in a burst, and after that once in each gap.
_CHANGE_GAP_S = const(1800)
_CHANGE_BURST_S = const(16200)


class _Record:
    """A part's faults. `texts` are those that were told and have not cleared, `relapses` is how
    often it has failed again after clearing, and `seen_s` is the uptime at which it last showed."""

    def __init__(self, texts: list[str], relapses: int, seen_s: int) -> None:
        self.texts, self.relapses, self.seen_s = texts, relapses, seen_s


class Batch:
    """The `lines` of the outbox that go in one post, and its `text`."""

    def __init__(self, site_name: str, lines: list, dropped: int) -> None:
        self.lines, self.dropped = lines, dropped
        self.has_fault = any([kind == _FAULT for kind, _ in lines])
        self.text = "%s: %s" % (site_name, "\n".join([text for _, text in lines]))
        if dropped:
            self.text += "\nOlder messages that could not be kept: %d" % dropped


def _state_at_rest(task: "Any") -> str | None:
    """A part's state in an owner's words, or None while it is unknown or on its way to another."""
    if task.moving or task.deciding or not getattr(task, "measured", True):
        return None
    state = task.headline()
    if (task.words and task.value is None) or state in ("opening", "closing", "unknown"):
        return None
    words = {0: "closed", 100: "open"}
    return words.get(state, state if isinstance(state, str) else "%d %% open" % state)


def _past_faults(app: "Device") -> str:
    """What went wrong up to the start and is over now, such as a crash or a damaged file."""
    texts, standing = [text for _, name, text, _ in app.events if name == "fault"], app.faults()
    if app.guard.cause == "restart after a fault":
        texts.insert(0, (app.context.store.get("fault") or [app.guard.cause])[0])
    return "; ".join([text for text in texts if text not in standing])


class Notices:
    """Fills the `outbox`, each of whose lines is a kind and a text. `also` names the parts whose
    changes are told."""

    def __init__(self, app: "Device", also: list[str]) -> None:
        self._app = app
        self._parts = [task for task in app.tasks if task.entity and task.name in also]
        stored = app.context.store.get(_STORE_KEY) or {}
        self.outbox: list = list(stored.get("outbox", ()))
        self._dropped: int = stored.get("dropped", 0)
        self._records = {
            name: _Record(list(texts), relapses, _RESET_GRACE_S)
            for name, (texts, relapses) in stored.get("faults", {}).items()
        }
        self._states = {
            name: state for name, state in stored.get("states", {}).items() if name in also
        }
        self._next_change_s: dict[str, int] = {}  # when each part's bucket of changes is full again
        self._start_up_faults: str | None = None  # known once the whole start-up is over
        self._changed = False

    def look(self, sender: "Task") -> None:
        """Adds whatever is new to the outbox. The `sender`'s own fault could not be sent."""
        app = self._app
        faults = {text: text for text in app.problems + [app.context.store.fault or ""] if text}
        for task in app.tasks:
            if task.fault and not task.fault_is_expected and task is not sender:
                faults[task.name] = "%s: %s" % (task.name, task.fault)
        if self._start_up_faults is None:
            self._start_up_faults = _past_faults(app)
        up_s = app.context.clock.ms // 1000
        # They count as standing for a while, so that a loop of resets is told only once.
        if self._start_up_faults and up_s < _RESET_GRACE_S:
            faults[_START_UP] = self._start_up_faults
        for name, text in faults.items():
            self._note_fault(name, text, up_s)
        for name in [name for name in self._records if name not in faults]:
            self._note_absence(name, up_s)
        for task in self._parts:
            self._note_state(task.name, _state_at_rest(task), up_s)
        if self._changed:
            self._store()

    def _note_fault(self, name: str, text: str, up_s: int) -> None:
        record = self._records.get(name)
        if not record:
            record = self._records[name] = _Record([], 0, up_s)
        elif not record.texts:
            record.relapses = min(record.relapses + 1, len(_CLEAR_AFTER_S) - 1)
        record.seen_s = max(record.seen_s, up_s)
        if text not in record.texts and len(record.texts) < _MOST_TEXTS:
            self._say(_FAULT, "Fault again: " if record.relapses else "Fault: ", text)
            record.texts.append(text)

    def _note_absence(self, name: str, up_s: int) -> None:
        record = self._records[name]
        away_s = up_s - record.seen_s
        if record.texts and away_s >= _CLEAR_AFTER_S[record.relapses]:
            if name != _START_UP:
                self._say(_CLEARED, "Cleared: ", record.texts[-1])
            record.texts, self._changed = [], True
        elif away_s >= _FORGET_S:
            del self._records[name]
            self._changed = True

    def _note_state(self, name: str, state: str | None, up_s: int) -> None:
        told = self._states.get(name)
        full_s = max(up_s, self._next_change_s.get(name, 0))
        if state in (None, told) or full_s - up_s > _CHANGE_BURST_S:
            return
        if told:  # The first state that a part ever has is no change.
            self._say(_CHANGE, name + ": ", str(state))
            self._next_change_s[name] = full_s + _CHANGE_GAP_S
        self._states[name], self._changed = state, True

    def _say(self, kind: int, label: str, text: str) -> None:
        """Adds a line with the local time, because it may be sent much later."""
        context, outbox = self._app.context, self.outbox
        line, now = (label + text)[:_LONGEST_LINE], context.clock.now
        if now:
            line += " (%04d-%02d-%02d %02d:%02d)" % from_unix(now + context.zone.offset(now))[:5]
        outbox.append([kind, line])
        if len(outbox) > _MOST_LINES:
            outbox.remove(min(outbox, key=lambda each: each[0]))
            self._dropped += 1
        self._changed = True

    def next_batch(self) -> Batch:
        """The oldest lines of the outbox."""
        site_name = self._app.context.site_name or "Sunward"
        return Batch(site_name, self.outbox[:_LINES_IN_A_POST], self._dropped)

    def accepted(self, batch: Batch) -> None:
        """Forgets the lines that the server has taken."""
        sent = [id(line) for line in batch.lines]
        self.outbox = [line for line in self.outbox if id(line) not in sent]
        self._dropped -= batch.dropped
        self._store()

    def _store(self) -> None:
        """The store sees a change only in a new object, so each list and dictionary is copied."""
        self._changed = False
        faults = {name: [list(each.texts), each.relapses] for name, each in self._records.items()}
        self._app.context.store.put(
            _STORE_KEY,
            {
                "outbox": list(self.outbox),
                "dropped": self._dropped,
                "faults": faults,
                "states": dict(self._states),
            },
        )
