"""The requests that act at once: `override`, `jog` and `set-time`."""

from .. import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from ..device import Device
    from ._work import Work

_LONGEST_JOG_S = const(900)


def override(app: "Device", request: dict) -> "Work":
    """Gives the output "name" the command "value", perhaps for "seconds". The answer has a
    "warning" if the command was taken but will not be carried out as given."""
    app.command(request.get("name"), request.get("value"), request.get("seconds"))  # type: ignore[arg-type]
    # Somebody is about to rely on a hold, so its answer waits to say whether it was stored.
    while request["value"] == "hold" and app.context.store.urgent:
        yield
    return app.output(request["name"]).caveat()


def _clamp(value: "Any", low: float, high: float) -> float:
    """A number, or its text, brought within limits. Raises ValueError for "nan" and the like."""
    number = float(value)
    if isinstance(value, bool) or number - number != 0:
        raise ValueError
    return max(low, min(high, number))


def jog(app: "Device", request: dict) -> dict:
    """Keeps the tracker's axes at "angles" for "seconds". With no angles, it lets go."""
    tracker, angles = app.tracker(), request.get("angles")
    if not angles:
        tracker.end_jog()
        return {"angles": angles}
    limits = [axis.limits for axis in tracker.drive.axes]
    seconds = request.get("seconds", _LONGEST_JOG_S)
    if not isinstance(angles, list) or len(angles) < len(limits):
        raise ValueError("a jog takes a list with an angle for each axis")
    try:
        angles = [_clamp(angles[i], low, high) for i, (low, high) in enumerate(limits)]
        seconds = int(_clamp(seconds, 0, _LONGEST_JOG_S))
    except (OverflowError, TypeError, ValueError):
        raise ValueError("a jog's angles and seconds are numbers")
    tracker.start_jog(angles, seconds)
    return {"angles": angles}


def set_time(app: "Device", request: dict) -> dict:
    """Sets the clock to "time", in Unix seconds."""
    clock, t = app.context.clock, request.get("time")
    if not isinstance(t, int) or not clock.believable(t):
        raise ValueError("that time is before the deployment date or after 2099")
    clock.set("manual", t)
    clock.corrections += 1  # Even if the clock was right, the clock chip may not be.
    app.log("clock", "set", "a command")
    return {}
