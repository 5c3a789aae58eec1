"""Checks of a tracker that take more than one key, and the defaults that hang on its drives."""

from .. import const
from .schema import MOTOR_KEYS, MOUNTS, REQUIRED, SERVO_ANGLES, SERVO_KEYS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    Problems = Iterator[tuple[str, str]]

_LOCKS_DEG = const(8)  # this near to folded or straight, an actuator has next to no leverage
_MOST_MISS = const(0.01)  # of the stroke


def broken_tracker(tracker: dict) -> "Problems":
    if "mount" not in tracker:
        return
    names = MOUNTS[tracker["mount"]]
    for mount, others in MOUNTS.items():
        for name in others:
            if name in tracker and name not in names:
                yield "tracker." + name, 'belongs to mount = "%s"' % mount
    motors = any(tracker.get(name, {}).get("drive") == "motor" for name in names)
    tracker.setdefault("deadband", 2 if motors else 0.5)
    reach = []
    for name in names:
        if name not in tracker:
            yield "tracker." + name, "is missing"
        axis = tracker.get(name, {})
        for key, text in _drive(name, axis) if name in tracker else ():
            yield "tracker.%s.%s" % (name, key), text
        for key in ("pulse_us", "angle", "limits"):
            if key in axis and abs(axis[key][0] - axis[key][1]) < 1:
                yield "tracker.%s.%s" % (name, key), "needs two different ends"
        if "angle" in axis:
            low, high = sorted(axis.get("limits", axis["angle"]))
            if low < min(axis["angle"]) or high > max(axis["angle"]):
                yield "tracker.%s.limits" % name, "must lie within angle"
            reach.append((low, high))
    if len(reach) == len(names):
        yield from _rest_poses(tracker, reach)
    if tracker.get("target", "sun") != "sun":
        if len(names) == 1:
            yield "tracker.target", "needs a mount with two axes"
        direction = tracker.get("direction")
        if not direction or direction[1] > 90:
            yield "tracker.direction", "must be [azimuth, elevation] for this target"
    wind = tracker.get("wind", {})
    if wind.get("calm_m_s", 0) > wind.get("threshold_m_s", 60):
        yield "tracker.wind.calm_m_s", "must not be above threshold_m_s"


def _rest_poses(tracker: dict, reach: list) -> "Problems":
    flat = ((reach[0][0] + reach[0][1]) / 2, 90) if tracker["mount"] == "alt-az" else (0, 0)
    for key in ("park", "stow"):
        pose = tracker.setdefault(key, [max(r[0], min(r[1], flat[i])) for i, r in enumerate(reach)])
        if len(pose) != len(reach) or any(not r[0] <= pose[i] <= r[1] for i, r in enumerate(reach)):
            yield (
                "tracker." + key,
                "needs an angle for each axis, within %s" % [list(r) for r in reach],
            )


def _drive(name: str, axis: dict) -> "Problems":
    if "drive" not in axis:
        return
    motor = axis["drive"] == "motor"
    own, other = (MOTOR_KEYS, SERVO_KEYS) if motor else (SERVO_KEYS, MOTOR_KEYS)
    for key in other:
        if key in axis:
            yield key, 'belongs to drive = "%s"' % ("servo" if motor else "motor")
    for key, entry in own.items():
        if key not in axis and entry.default is REQUIRED:
            yield key, "is missing"
        elif key not in axis and entry.default is not None:
            axis[key] = list(entry.default) if isinstance(entry.default, list) else entry.default
    if motor:
        yield from _motor(axis)
    else:
        axis.setdefault("angle", list(SERVO_ANGLES.get(name, (-90, 90))))


def _motor(axis: dict) -> "Problems":
    steered = "run_pin" in axis or "direction_pin" in axis
    for key in ("angle",) + (
        ("run_pin", "direction_pin") if steered else ("forward_pin", "reverse_pin")
    ):
        if key not in axis:
            yield key, "is missing"
    if steered and ("forward_pin" in axis or "reverse_pin" in axis):
        yield "run_pin", "does not go with forward_pin or reverse_pin"
    for pair in (("pulse_pin", "counts"), ("pot_pin", "pot")):
        for key, other in (pair, (pair[1], pair[0])):
            if other in axis and key not in axis:
                yield key, "is missing: it goes with " + other
    if "pulse_pin" in axis and "pot_pin" in axis:
        yield "pot_pin", "does not go with pulse_pin"
    if "pot" in axis and abs(axis["pot"][0] - axis["pot"][1]) < 10:
        yield "pot", "needs ends that are at least 10 per cent apart"
    for key in ("travel_s", "reverse_travel_s"):
        if "counts" in axis and key in axis and not 2 <= axis["counts"] / axis[key] <= 200:
            yield "counts", "must come to between 2 and 200 a second, over " + key
    if "linkage" in axis and "angle" in axis:
        problem = _linkage(axis["linkage"], axis["angle"])
        if problem:
            yield "linkage", problem


def _linkage(readings: list, ends: list) -> str | None:
    from ..tracker.linkage import Linkage

    angles, lengths = zip(*sorted(readings))
    steps = range(1, len(angles))
    if min(lengths) <= 0 or min(angles[i] - angles[i - 1] for i in steps) < 1:
        return "needs lengths above 0, at angles that are at least 1° apart"
    if angles[-1] - angles[0] < abs(ends[1] - ends[0]) / 2:
        return "needs readings across at least half of the stroke"
    growth = [lengths[i] - lengths[i - 1] for i in steps]
    if not (min(growth) > 0 or max(growth) < 0):
        return "locks, or its readings disagree: the length must only grow, or only shrink"
    linkage = Linkage(readings, ends)
    miss = max(abs(linkage.length(angle) - length) for angle, length in readings)
    if miss > _MOST_MISS * (max(lengths) - min(lengths)) or linkage.swing > 1.02 * linkage.mean:
        return "has readings that disagree: no hinge gives these lengths, so measure again"
    hinges = [linkage.hinge(angle) for angle in ends + [angles[0], angles[-1]]]
    if min(hinges) * max(hinges) <= 0 or not all(
        _LOCKS_DEG <= abs(each) <= 180 - _LOCKS_DEG for each in hinges
    ):
        return "locks: within the stroke, the actuator comes into line with the hinge"
    return None
