"""The requests that calibrate a tracker."""

from .. import const
from ..drivers.storage import CALIBRATION_FILE, Store
from ..editing import written
from ..tracker.tracker import JOGGING

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..device import Device
    from ._work import Work

MOST_SIGHTINGS = 24
LOWEST_SUN_DEG = 5  # Below this, refraction is too uncertain.


def calibration(app: "Device", request: dict) -> "Work":
    """Stores "sightings" and "fit" if they are given, and returns what is stored."""
    yield
    tracker, store = app.tracker(), Store(CALIBRATION_FILE)
    if "sightings" in request:
        fit = request["fit"]
        for key in ("heading", "tilt_north", "tilt_east", "zero") if fit else ():
            if not -360 <= fit[key] <= 360:
                raise ValueError("the fit's %s is not an angle" % key)
        store.put("mount", tracker.settings["mount"])
        store.put("sightings", request["sightings"])
        store.put("fit", fit)
        yield from written(app, store)
        tracker.calibrate(fit)
    ours = store.get("mount") == tracker.settings["mount"]
    return {
        "sightings": ours and store.get("sightings") or [],
        "fit": tracker.fit,
        "settings": tracker.settings,
    }


def sight(app: "Device", request: dict) -> "Work":
    """Keeps the first "keep" sightings, adds one if "add" says so, and fits them."""
    tracker, sun, now = app.tracker(), app.context.sun, app.context.clock.now
    if not (sun and now):
        raise ValueError("the board has no trusted time or no place yet")
    stored = yield from calibration(app, {})
    sightings = stored["sightings"][: request["keep"]]
    if request.get("add"):
        seen = sun.position(now)
        if seen[1] < LOWEST_SUN_DEG:
            raise ValueError("the sun is below %d°" % LOWEST_SUN_DEG)
        axes = tracker.drive.axes
        angles = [axis.angle for axis in axes if axis.angle is not None]
        if tracker.activity != JOGGING or tracker.moving or len(angles) < len(axes):
            raise ValueError("jog the tracker to face the sun, and let it come to rest")
        if len(sightings) >= MOST_SIGHTINGS:
            raise ValueError("the board holds %d sightings: forget them first" % MOST_SIGHTINGS)
        sightings.append([round(angle, 3) for angle in list(seen) + angles])
    yield
    from ..tracker.calibration import solving

    # If no new fit can be made, the old one stands: a bad sighting must not cost a good fit.
    fit, failure = tracker.fit if sightings else None, None
    try:
        fit = yield from solving(tracker.settings, sun.latitude, sightings)
    except ValueError as error:
        failure = str(error)
    stored = yield from calibration(app, {"sightings": sightings, "fit": fit})
    return dict(stored, no_fit=failure)
