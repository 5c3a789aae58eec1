"""The requests of the PC and of the page. Loaded when the first one comes.

Over USB a request is a line: `#`, then JSON with "do" and "id". The `#` makes it a comment to a
board that is at the REPL. The answer is a line: `#sunward `, then JSON with the same "id".
"""

import json

from . import __version__, const
from .device import unload
from .task import IDLE_MS, Task

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    from .device import Device

    # It yields wherever the loop may take a turn, and returns the answer.
    Work = Generator[None, None, dict]

_LONGEST_JOG_S = const(900)
_MOST_WAITING = const(4)
_AT_ONCE_MS = const(20)
# Slow and seldom made, so their modules are loaded for each, and the loop runs meanwhile.
_SLOW = {
    "day": "plans",
    "windows": "plans",
    "edits": "plans",
    "calibration": "sightings",
    "sight": "sightings",
}


def answer(app: "Device", request: dict) -> "Work":
    try:
        do = request["do"]
        if do in _SLOW:
            name = "sunward.api_" + _SLOW[do]
            work = getattr(__import__(name, None, None, [do]), do)(app, request)
            unload(name)
            result = yield from work
        elif do == "status":
            result = yield from _status(app)
            yield
        elif do in _QUICK:
            result = _QUICK[do](app, request) or {}
        else:
            raise ValueError("unknown request")
    except Exception as error:  # nothing that is asked may stop the loop
        result = {"error": str(error) if isinstance(error, ValueError) else repr(error)}
    result["id"] = request.get("id")
    return result


def serve(app: "Any", line: bytes) -> None:
    """For a line that came over USB."""
    try:
        request = dict(json.loads(line[1:]))
    except Exception:
        print("#sunward", json.dumps({"error": "that is not JSON", "id": None}))
        return
    work = answer(app, request)
    if str(request.get("do")) not in _SLOW:
        while True:
            if not _advance(work):
                return
            if app.tick() - app.typed_ms > _AT_ONCE_MS:  # the status of a large site
                break
    if not isinstance(app.tasks[-1], _Worker):
        app.tasks.append(_Worker())
    app.tasks[-1].add(request.get("id"), work)


def _advance(work: "Work") -> bool:
    """False once it has printed its answer."""
    try:
        next(work)
        return True
    except StopIteration as done:
        result = done.value
    try:
        print("#sunward", json.dumps(result))
    except MemoryError:
        print("#sunward", json.dumps({"error": "the answer is too large", "id": result["id"]}))
    return False


class _Worker(Task):
    name = "usb"

    def __init__(self) -> None:
        self._waiting: list[tuple[object, Work]] = []

    def add(self, number: object, work: "Work") -> None:
        """The PC asks again if an answer is slow, so a request that is waiting is not added
        twice."""
        again = number is not None and any(number == each for each, _ in self._waiting)
        if not again and len(self._waiting) < _MOST_WAITING:
            self._waiting.append((number, work))
            self.due_ms = 0

    def step(self) -> int:
        if self._waiting and not _advance(self._waiting[0][1]):
            self._waiting.pop(0)
        return 0 if self._waiting else IDLE_MS


def _status(app: "Device") -> "Work":
    parts = {}
    for task in app.tasks:
        if task.kind:
            parts[task.name] = part = task.describe()
            for key in ("published", "entity", "label", "options"):  # those are for MQTT
                part.pop(key, None)
            yield
    context = app.context
    clock, sun, now = context.clock, context.sun, context.clock.now
    times = [part.get("next_change") for part in parts.values()]
    times.append(app.last_fault and app.last_fault[-1])
    return {
        "version": __version__,
        "time": now,
        "utc_offset_s": now and context.zone.offset(now),
        "utc_offsets_s": {str(t): context.zone.offset(t) for t in times if t},
        "source": clock.source(),
        "confirmed_by": clock.confirmed_by,
        "confirmed_s_ago": now and (clock.ms - clock.confirmed_ms) // 1000,
        "place": sun and [sun.latitude, sun.longitude],
        "sun": sun and now and sun.position(now),
        "parts": parts,
        "faults": app.faults(),
        "last_fault": app.last_fault,
        "last_refusal": context.refusal,
        "reset_cause": app.guard.cause,
        "uptime_s": clock.ms // 1000,
    }


def _log(app: "Device", request: dict) -> dict:
    """Each event is the seconds since it, a name, a state and a reason."""
    context = app.context
    now, up_s = context.clock.now, context.clock.ms // 1000
    events = [(up_s - at_s, name, state, why) for at_s, name, state, why in app.events]
    return {"time": now, "utc_offset_s": now and context.zone.offset(now), "events": events}


def _set_time(app: "Device", request: dict) -> None:
    clock, t = app.context.clock, request["time"]
    if not isinstance(t, int) or not clock.believable(t):
        raise ValueError("that time is before the deployment date or after 2099")
    clock.set("manual", t)
    clock.corrections += 1  # even if it was right: the clock chip may not be
    app.log("clock", "set", "a command")


def _override(app: "Device", request: dict) -> None:
    app.command(request["name"], request["value"], request.get("seconds"))


def _jog(app: "Device", request: dict) -> dict:
    """Holds the axes at "angles" for "seconds"; with no angles, lets go."""
    tracker, angles = app.output("tracker"), request.get("angles")
    seconds = max(0, min(_LONGEST_JOG_S, int(request.get("seconds", _LONGEST_JOG_S))))
    if angles:
        limits = [axis.limits for axis in tracker.drive.axes]
        angles = [max(low, min(high, float(angles[i]))) for i, (low, high) in enumerate(limits)]
        # A renewal is no new command, or a stalled motor would be tried for ever.
        if tracker.lock or not tracker.jog or tracker.jog[0] != angles:
            tracker.commanded("jog")
    tracker.jog = (angles, app.context.clock.ms + 1000 * seconds) if angles else None
    tracker.due_ms = 0
    return {"angles": angles}


_QUICK = {"log": _log, "set-time": _set_time, "override": _override, "jog": _jog}
