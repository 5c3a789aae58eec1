"""Builds the tracker."""

from .. import const
from ..config.output_pins import MOUNTS
from ..drivers.pins import Contact, Servo
from ..drivers.storage import CALIBRATION_FILE, Store
from ..tracker.drive import Axis, Drive
from ..tracker.tracker import Tracker

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from ..app import App
    from ..tracker.wind import Wind


def _tracker_class(settings: dict) -> "type[Tracker]":
    if settings["target"] == "fixed":
        from ..tracker.keep_out import KeepOut

        return KeepOut
    if settings["target"] == "mirror" or settings["mount"] == "single-axis":
        from ..tracker.targets import Mirror, SingleAxis

        return Mirror if settings["target"] == "mirror" else SingleAxis
    return Tracker


def tracker(app: "App", settings: dict) -> None:
    axes: list = []
    motors = []
    for name in MOUNTS[settings["mount"]]:
        axis = settings.pop(name)
        if "pin" in axis:
            axes.append(
                Axis(Servo(axis["pin"]), axis["pulse_us"], axis["angle"], axis.get("limits"))
            )
        else:
            from .motors import motor

            motors.append(motor(app.context, "tracker." + name, axis))
            axes.append(motors[-1])
    kind: Any = Drive
    if motors:
        from ..tracker.motor_drive import MotorDrive

        kind = MotorDrive
    drive = kind(axes, settings["speed_deg_s"], settings["release"])
    tracker = _tracker_class(settings)(app.context, settings, drive)
    tracker.axis_names = MOUNTS[settings["mount"]]
    for part in motors and motors + [drive]:
        part.tracker = tracker
    turns, leans = tracker.mount.limits
    if turns[1] - turns[0] > (180 if max(leans[1], -leans[0]) > 90 else 360):
        from ..tracker.flips import longest_lasting

        tracker.chooser = longest_lasting
    calibration = Store(CALIBRATION_FILE)
    if calibration.fault:
        app.report(calibration.fault)
    if calibration.get("mount") == settings["mount"]:
        tracker.calibrate(calibration.get("fit"))
    if "wind" in settings:
        tracker.wind = _wind(app, settings.pop("wind"), tracker)
        app.tasks.append(tracker.wind)
    if "lock" in settings:
        from .inputs import tie

        tie(app, tracker, settings)
    app.tasks += motors + [tracker]


def _wind(app: "App", settings: dict, tracker: "Tracker") -> "Wind":
    from ..tracker.wind import Wind

    if settings["pin"] in app.sensors:  # an input reads it already
        return Wind(app.context, settings, app.sensors[settings["pin"]].latest, tracker)
    contact = Contact(settings["pin"], settings["normally_closed"])
    if settings["sensor"] == "switch":
        return Wind(app.context, settings, contact.share, tracker)
    from ..drivers.anemometer import Anemometer

    return Wind(
        app.context, settings, Anemometer(contact.pin, settings["m_s_per_hz"]).speed_m_s, tracker
    )
