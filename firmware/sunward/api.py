"""The requests that the PC makes over USB. Loaded when the first request comes.

A request is a line: `#`, then JSON with "do" and "id". The `#` makes it a comment to a board that
is at the REPL. The answer is a line: `#sunward `, then JSON with the same "id".
"""

import json

from . import __version__, const
from .drivers.storage import CALIBRATION_FILE, Store

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from .device import Device

_JOG_MS = const(900000)


def serve(app: "Device", line: bytes) -> None:
    request = {}
    try:
        request.update(json.loads(line[1:]))
        if request["do"] not in _REQUESTS:
            raise ValueError("unknown request")
        answer = _REQUESTS[request["do"]](app, request) or {}
    except Exception as error:  # nothing that is typed may stop the loop
        answer = {"error": str(error) if isinstance(error, ValueError) else repr(error)}
    answer["id"] = request.get("id")
    print("#sunward", json.dumps(answer))


def _status(app: "Device", request: dict) -> dict:
    clock, sun = app.context.clock, app.context.sun
    now = clock.now
    parts = {task.name: task.describe() for task in app.tasks if task.kind}
    times = [part.get("next_change") for part in parts.values()]
    times.append(app.last_fault and app.last_fault[-1])
    return {
        "version": __version__,
        "time": now,
        "utc_offset_s": now and app.context.zone.offset(now),
        "utc_offsets_s": {str(t): app.context.zone.offset(t) for t in times if t},
        "source": clock.source(),
        "confirmed_by": clock.confirmed_by,
        "confirmed_s_ago": now and (clock.ms - clock.confirmed_ms) // 1000,
        "place": sun and [sun.latitude, sun.longitude],
        "sun": sun and now and sun.position(now),
        "parts": parts,
        "faults": app.faults(),
        "last_fault": app.last_fault,
        "last_refusal": app.context.refusal,
        "reset_cause": app.guard.cause,
        "uptime_s": clock.ms // 1000,
    }


def _set_time(app: "Device", request: dict) -> None:
    clock, t = app.context.clock, request["time"]
    if not isinstance(t, int) or not clock.believable(t):
        raise ValueError("that time is before the deployment date or after 2099")
    clock.set("manual", t)
    clock.corrections += 1  # even if it was right: the clock chip may not be


def _override(app: "Device", request: dict) -> None:
    app.command(request["name"], request["value"], request.get("seconds"))


def _jog(app: "Device", request: dict) -> dict:
    """Holds the servos at "angles"; with none, lets go."""
    tracker, angles = app.output("tracker"), request.get("angles")
    if angles:
        tracker.commanded("jog")
        limits = [axis.limits for axis in tracker.drive.axes]
        angles = [max(low, min(high, float(angles[i]))) for i, (low, high) in enumerate(limits)]
    tracker.jog = (angles, app.context.clock.ms + _JOG_MS) if angles else None
    tracker.due_ms = 0
    return {"angles": angles}


def _calibration(app: "Device", request: dict) -> dict:
    """Stores "sightings" and "fit" if they are given, and returns what is stored."""
    tracker, store = app.output("tracker"), Store(CALIBRATION_FILE)
    if "sightings" in request:
        if any(task.counting for task in app.tasks):
            raise ValueError("a motor is running: try again when it has stopped")
        fit = request["fit"]
        for key in ("heading", "tilt_north", "tilt_east", "zero") if fit else ():
            if not -360 <= fit[key] <= 360:
                raise ValueError("the fit's %s is not an angle" % key)
        store.put("mount", tracker.settings["mount"])
        store.put("sightings", request["sightings"])
        store.put("fit", fit)
        store.flush()
        if store.fault:
            raise ValueError(store.fault)
        tracker.calibrate(fit)
    ours = store.get("mount") == tracker.settings["mount"]
    return {
        "sightings": ours and store.get("sightings") or [],
        "fit": tracker.fit,
        "settings": tracker.settings,
    }


_REQUESTS = {
    "status": _status,
    "set-time": _set_time,
    "override": _override,
    "jog": _jog,
    "calibration": _calibration,
}
