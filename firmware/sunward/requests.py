"""Answers the PC over USB. Loaded when the first request comes.

A request is a line: `#`, then JSON with "do" and "id". The `#` makes it a comment to a board that
is at the REPL. The answer is a line: `#sunward `, then JSON with the same "id".
"""

import json

from . import __version__
from .control.output import Output
from .drivers.storage import CALIBRATION_FILE, Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .app import App

_JOG_MS = 900000
_LONGEST_OVERRIDE_S = 31622400


def serve(app: "App", line: bytes) -> None:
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


def _part(task: "Any") -> dict:
    part = {"kind": task.kind}
    if task.kind == "gps":
        part["sentences"] = task.reader.counts
    elif task.kind == "wind":
        part["state"] = "stowed" if task.stowed else "calm"
        part["speed_m_s"] = task.mean if task.counts_pulses else None
    elif task.kind == "wifi":
        part["state"] = "joined" if task.up else "not joined"
    elif task.kind == "mqtt":
        part["state"] = "connected" if task.connected else "not connected"
        part.update(prefix=task.topics.prefix, ignored=task.topics.ignored)
    else:
        part.update(
            state=task.state(), override=bool(task.override), next_change=task.next_change()
        )
    if task.kind == "tracker":
        angles = [axis.angle for axis in task.drive.axes]
        part.update(angles=angles, calibrated=bool(task.fit), moving=task.moving)
    return part


def _status(app: "App", request: dict) -> dict:
    clock, sun = app.context.clock, app.context.sun
    now = clock.now
    return {
        "version": __version__,
        "time": now,
        "utc_offset_s": now and app.context.zone.offset(now),
        "source": clock.source(),
        "confirmed_by": clock.confirmed_by,
        "confirmed_s_ago": now and (clock.ms - clock.confirmed_ms) // 1000,
        "place": sun and [sun.latitude, sun.longitude],
        "sun": sun and now and sun.position(now),
        "parts": {task.name: _part(task) for task in app.tasks if task.kind},
        "faults": app.faults(),
        "last_fault": app.last_fault,
        "reset_cause": app.guard.cause,
        "uptime_s": clock.ms // 1000,
    }


def _set_time(app: "App", request: dict) -> None:
    clock, t = app.context.clock, request["time"]
    if not isinstance(t, int) or not clock.believable(t):
        raise ValueError("that time is before the deployment date or after 2099")
    clock.set("manual", t)
    clock.corrections += 1  # even if it was right: the clock chip may not be


def _output(app: "App", name: str) -> "Any":
    outputs = [task for task in app.tasks if isinstance(task, Output)]
    for output in outputs:
        if output.name.lower() == name.lower():
            return output
    raise ValueError(
        "no output is named %s; there are: %s" % (name, ", ".join(o.name for o in outputs))
    )


def _override(app: "App", request: dict) -> None:
    seconds = request.get("seconds")
    if seconds is not None and not (
        isinstance(seconds, int) and 0 < seconds <= _LONGEST_OVERRIDE_S
    ):
        raise ValueError("an override lasts from a second to a year")
    _output(app, request["name"]).obey(request["value"], seconds)


def _jog(app: "App", request: dict) -> dict:
    """Holds the servos at "angles"; with none, lets go."""
    tracker, angles = _output(app, "tracker"), request.get("angles")
    if angles:
        limits = [axis.limits for axis in tracker.drive.axes]
        angles = [max(low, min(high, float(angles[i]))) for i, (low, high) in enumerate(limits)]
    tracker.jog = (angles, app.context.clock.ms + _JOG_MS) if angles else None
    tracker.due_ms = 0
    return {"angles": angles}


def _calibration(app: "App", request: dict) -> dict:
    """Stores "sightings" and "fit" if they are given, and returns what is stored."""
    tracker, store = _output(app, "tracker"), Store(CALIBRATION_FILE)
    if "sightings" in request:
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
