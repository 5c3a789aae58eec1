"""Works out where a simulated tracker points, and how far that is from where it should."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sunward.config.schema import MOUNTS
from sunward.sky import Sun, separation
from sunward.tracker.mount import Mount, angles, travel, vector
from sunward.tracker.targets import single_axis_turn
from sunward.tracker.tracker import TRACKING

from ..site.sunlight import mount_of
from .simulation import Change

AT_A_LIMIT = "at a limit"
_NEAR_LIMIT = 2  # deadbands; a tracker that is out of reach does not move for less than one
_BRIEF_S = 60  # A servo is at its limit for some seconds before each flip.

Direction = tuple[float, float]


class AxisSample(NamedTuple):
    """An axis's true `angle`, the `target` that it would have with no `limits`; in degrees."""

    name: str
    angle: float
    target: float
    limits: tuple[float, float]


class _Directions(NamedTuple):
    t: int
    sun: Direction
    panel: Direction | None
    error: float | None


class Sample(_Directions):
    """The sun, the panel and the pointing error in degrees, at the Unix time `t`.

    Directions are azimuth and elevation. `panel` and `error` are None until every axis has an
    angle. `axes` are the mount's own. `apart` is why the error is not the tracker's fault, if it is
    not: AT_A_LIMIT, or an activity such as "wind stow". Neither is part of the tuple.
    """

    axes: tuple[AxisSample, ...] = ()
    apart: str | None = None


def is_aim(change: Change) -> bool:
    """Whether a change gives an axis an angle: a motor's true angle, or a servo's pulse width.

    A width of 0 does not, because it only releases the servo.
    """
    return isinstance(change.value, float) or (isinstance(change.value, int) and change.value > 0)


def axis_angle(axis: dict, pulse_us: float) -> float:
    """The angle in degrees to which a pulse width turns the servo whose settings are `axis`."""
    (first_us, last_us), (first, last) = axis["pulse_us"], axis["angle"]
    return float(first + (pulse_us - first_us) * (last - first) / (last_us - first_us))


def facing(base: list, turn: float, lean: float = 0.0) -> tuple[float, float]:
    """The azimuth and elevation that a mount faces with its axes at `turn` and `lean` degrees.

    `base` is the mount's orientation, as the firmware's `frame` gives it.
    """
    parts = vector(turn, lean)
    azimuth, elevation = angles(*(sum(parts[i] * base[i][j] for i in range(3)) for j in range(3)))
    return azimuth % 360, elevation


def _target(tracker: dict, mount: Mount, sun: Direction) -> Direction:
    """The turn and lean that the mount should have for the `sun`, if it had no limits."""
    if tracker["target"] == "fixed":
        return mount.aim(*tracker["direction"])
    if tracker["target"] == "mirror":
        rays = zip(vector(*sun), vector(*tracker["direction"]), strict=True)
        return mount.aim(*angles(*(a + b for a, b in rays)))
    if tracker["mount"] == "single-axis":
        turn = mount.aim(sun[0], max(0.0, sun[1]))[0]
        return single_axis_turn(turn, tracker["ground_cover"]), 0.0
    return mount.aim(*sun)


def _written_near(target: Direction, pose: Direction, mount: Mount) -> Direction:
    """Of the pairs of angles that point at `target`, the one that is nearest to `pose`."""
    ways = [target]
    if mount.limits[1][1] > 90:
        ways.append((target[0] + 180, 180 - target[1]))
    ways = [(turn + 360 * round((pose[0] - turn) / 360), lean) for turn, lean in ways]
    return min(ways, key=lambda way: travel(way, pose))


def _error(tracker: dict, mount: Mount, sun: Direction, pose: Direction) -> float:
    """The degrees by which a panel at `pose`, or the beam from a mirror, misses its target.

    One axis cannot face the sun exactly, so for it only the error about that axis counts.
    """
    if tracker["target"] != "mirror":
        return separation(*pose, *_target(tracker, mount, sun))
    ray, normal = vector(*mount.aim(*sun)), vector(*pose)
    twice = 2 * sum(a * b for a, b in zip(ray, normal, strict=True))
    beam = angles(*(twice * n - r for n, r in zip(normal, ray, strict=True)))
    return separation(*beam, *mount.aim(*tracker["direction"]))


def _waits_at_a_limit(mount: Mount, pose: Direction, target: Direction, near_deg: float) -> bool:
    """Whether `target` is past a limit, and `pose` is within `near_deg` of the best this side."""
    turn, lean = (max(low, min(high, target[i])) for i, (low, high) in enumerate(mount.limits))
    if (turn, lean) == target:
        return False
    _, best = mount.at_turn(turn, target, lean)
    past_turn = turn != target[0]
    return separation(*pose, *best) <= near_deg and not (
        past_turn and abs(pose[0] - turn) > near_deg
    )


def _sample(
    tracker: dict, mount: Mount, t: int, sun: Direction, held: list[float], activity: str
) -> Sample:
    """The sample for axes at the angles `held`, while the tracker's activity is `activity`."""
    assert mount.frame
    pose, deadband = (held[0], [*held, 0.0][1]), tracker["deadband"]
    target = _written_near(_target(tracker, mount, sun), pose, mount)
    error, apart = _error(tracker, mount, sun, pose), None if activity == TRACKING else activity
    if not apart and error > deadband:
        least_deg, best = min(mount.options(target, pose))
        if _waits_at_a_limit(mount, pose, target, _NEAR_LIMIT * deadband):
            apart = AT_A_LIMIT
        elif least_deg > deadband:  # It is not where it could be, and only that much is its error.
            error = max(0.0, error - _error(tracker, mount, sun, best))
    sample = Sample(t, sun, facing(mount.frame, *pose), error)
    sample.apart = apart
    sample.axes = tuple(
        AxisSample(name, pose[i], target[i], mount.limits[i])
        for i, name in enumerate(MOUNTS[tracker["mount"]])
    )
    return sample


def _angles(axis: dict, changes: list[Change], times: range) -> Iterator[float | None]:
    """An axis's angle at each of `times`, from its own `changes`; None before the first."""
    index = 0
    for t in times:
        while index < len(changes) and changes[index].t <= t:
            index += 1
        if not index:
            yield None
            continue
        last, following = changes[index - 1], changes[min(index, len(changes) - 1)]
        if not isinstance(last.value, float):
            yield axis_angle(axis, last.value)  # A released servo stays where it was.
        elif following.t > last.t:  # A motor's angle is reported whenever its speed changes.
            yield last.value + (following.value - last.value) * (t - last.t) / (
                following.t - last.t
            )
        else:
            yield last.value


def samples(
    tracker: dict,
    sun: Sun,
    changes: list[Change],
    times: range,
    activities: Sequence[tuple[float, str]] = (),
) -> Iterator[Sample]:
    """A sample at each of `times`, from the changes in a run of the site's `tracker`.

    `activities` are the Unix times at which its activity changed, and to what. Without them, it is
    taken to be tracking throughout.
    """
    mount, aims = mount_of(tracker, sun.latitude), [each for each in changes if is_aim(each)]
    columns = [
        _angles(tracker[name], [each for each in aims if each.name == f"tracker.{name}"], times)
        for name in MOUNTS[tracker["mount"]]
    ]
    for t, *held in zip(times, *columns, strict=True):
        seen, known = sun.position(t), [angle for angle in held if angle is not None]
        begun = bisect_right(activities, t, key=lambda entry: entry[0])
        if len(known) < len(columns):
            yield Sample(t, seen, None, None)
        else:
            activity = activities[begun - 1][1] if begun else TRACKING
            yield _sample(tracker, mount, t, seen, known, activity)


def time_apart(track: list[Sample], above_deg: float) -> dict[str, int]:
    """The seconds for each reason in `Sample.apart`, longest first, with the sun above `above_deg`.
    A brief time at a limit is left out."""
    step_s = track[1].t - track[0].t if len(track) > 1 else 0
    counts = Counter(each.apart for each in track if each.apart and each.sun[1] > above_deg)
    return {
        apart: count * step_s
        for apart, count in counts.most_common()
        if apart != AT_A_LIMIT or count * step_s >= _BRIEF_S
    }


def axes_of(sample: Sample) -> tuple[AxisSample, ...]:
    """A sample's axes. One that a program made with none is taken as an upright alt-az mount's."""
    if sample.axes or not sample.panel:
        return sample.axes
    return (
        AxisSample("azimuth", sample.panel[0], sample.sun[0], (0, 360)),
        AxisSample("elevation", sample.panel[1], sample.sun[1], (0, 90)),
    )
