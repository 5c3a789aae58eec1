"""Works out where a simulated tracker points, and how far that is from where it should."""

from collections.abc import Iterator
from typing import NamedTuple

from sunward.config.schema import MOUNTS
from sunward.sky import Sun, separation
from sunward.tracker.mount import Mount, angles, vector
from sunward.tracker.orientation import frame

from .simulation import Change


class Sample(NamedTuple):
    """The sun, the panel and the pointing error in degrees, at the Unix time `t`.

    Directions are azimuth and elevation. `panel` and `error` are None until every axis has an
    angle.
    """

    t: int
    sun: tuple[float, float]
    panel: tuple[float, float] | None
    error: float | None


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


def _error(
    tracker: dict, base: list, sun: tuple[float, float], panel: tuple[float, float]
) -> float:
    """The degrees by which the panel, or the beam from a mirror, misses its target."""
    if tracker["target"] == "fixed":
        return separation(*panel, *tracker["direction"])
    if tracker["target"] == "mirror":
        ray, normal = vector(*sun), vector(*panel)
        twice = 2 * sum(a * b for a, b in zip(ray, normal, strict=True))
        beam = angles(*(twice * n - r for n, r in zip(normal, ray, strict=True)))
        return separation(*beam, *tracker["direction"])
    if tracker["mount"] == "single-axis":
        # One axis cannot face the sun exactly, so only the error about that axis counts.
        mount = Mount(base, [])
        return separation(mount.aim(*sun)[0], 0, mount.aim(*panel)[0], 0)
    return separation(*sun, *panel)


def samples(tracker: dict, sun: Sun, changes: list[Change], times: range) -> Iterator[Sample]:
    """A sample at each of `times`, from the changes in a run of the site's `tracker`."""
    names = MOUNTS[tracker["mount"]]
    base = frame(tracker, sun.latitude, None)
    paths = [f"tracker.{name}" for name in names]
    pulses = [change for change in changes if change.name in paths and is_aim(change)]
    held: dict[str, float] = {}  # a released servo stays where it was
    index = 0
    for t in times:
        while index < len(pulses) and pulses[index].t <= t:
            name = pulses[index].name.removeprefix("tracker.")
            value = pulses[index].value
            held[name] = value if isinstance(value, float) else axis_angle(tracker[name], value)
            index += 1
        seen = sun.position(t)
        panel = facing(base, *(held[name] for name in names)) if len(held) == len(names) else None
        yield Sample(t, seen, panel, panel and _error(tracker, base, seen, panel))
