"""How much of a year's direct sunlight a tracker catches, under a clear sky."""

from collections.abc import Iterator
from math import cos, exp, hypot, radians
from typing import Any, NamedTuple

from sunward.config.schema import MOUNTS
from sunward.sky import Sun, separation
from sunward.tracker.mount import Mount, angles, vector
from sunward.tracker.orientation import frame
from sunward.tracker.targets import single_axis_turn

from .findings import Findings

LINKE_TURBIDITY = 3.0
_YEAR_START = 1798761600  # This is 2027; any year gives much the same result.
_DAY_STEP, _STEP_S = 5, 900
# A mount draws a warning if it catches less than this share of what it would without limits,
_LEAST_SHARE = 0.9
# or less than this share of what it would with its axis sloping the other way.
_LEAST_SHARE_OF_TURNED = 0.98

Direction = tuple[float, float]


class Sunlight(NamedTuple):
    """A year's direct sunlight on several surfaces, in kWh per square metre.

    `caught` is for the site's mount, and `unlimited` for the same mount without limits or parking.
    `fixed` is for the best fixed panel, which faces `best_fixed` (azimuth and elevation in
    degrees). `perfect` is for a panel that always faces the sun.
    """

    caught: float
    unlimited: float
    fixed: float
    perfect: float
    best_fixed: Direction


def direct_w_m2(elevation: float, distance_au: float) -> float:
    """The clear-sky direct beam at sea level, in W/m², for a sun at `elevation` degrees.

    The model is Ineichen and Perez's, with Kasten and Young's air mass.
    """
    zenith = 90 - elevation
    air_mass = 1 / (cos(radians(zenith)) + 0.50572 * (96.07995 - zenith) ** -1.6364)
    beam = 0.827 * exp(-0.09 * air_mass * (LINKE_TURBIDITY - 1))
    whole = 0.868 * exp(-0.0387 * air_mass * LINKE_TURBIDITY)
    most = whole * (1 - (0.1 - 0.2 * exp(-LINKE_TURBIDITY)) / 0.982)
    return 1366.1 / distance_au**2 * min(beam, most)


def _year(sun: Sun) -> Iterator[tuple[Direction, float]]:
    """Samples of the sun's direction through a year, each with the kWh/m² that it stands for."""
    for day in range(_DAY_STEP // 2, 365, _DAY_STEP):
        # Each day's samples start at another offset, so that no time of day is favoured.
        start = _YEAR_START + day * 86400 + day * 397 % _STEP_S
        distance_au = sun.distance(start)
        for t in range(start, start + 86400, _STEP_S):
            seen = sun.position(t)
            if seen[1] > 0:
                yield seen, direct_w_m2(seen[1], distance_au) * _DAY_STEP * _STEP_S / 3.6e6


def _best_fixed(samples: list[tuple[Direction, float]]) -> tuple[float, Direction]:
    """The kWh/m² that the best fixed panel catches, and the direction that it faces.

    It faces the vector sum of the light that reaches its front. That light depends on the direction
    in turn, so the two are iterated.
    """
    rays = [[kwh * part for part in vector(*seen)] for seen, kwh in samples]
    total = [0.0, 0.0, 1.0]
    for _ in range(12):
        north, east, up = total
        lit = [ray for ray in rays if ray[0] * north + ray[1] * east + ray[2] * up > 0]
        total = [sum(parts) for parts in zip(*lit, strict=True)]
    return hypot(*total), angles(*total)


def mount_of(tracker: dict[str, Any], latitude: float) -> Mount:
    """The firmware's Mount for a [tracker] table, without calibration."""
    axes = [tracker[name] for name in MOUNTS[tracker["mount"]]]
    ends = [axis.get("limits", axis["angle"]) for axis in axes]
    return Mount(
        frame(tracker, latitude, None), [(min(pair), max(pair)) for pair in [*ends, [0]]][:2]
    )


def _share(pose: Direction, aim: Direction) -> float:
    """The share of the beam that a panel at `pose` catches, when `aim` would face the sun."""
    return max(0, cos(radians(separation(*pose, *aim))))


def sunlight(tracker: dict[str, Any], latitude: float, longitude: float) -> Sunlight:
    """A clear-sky year's sunlight for a [tracker] table at a place, given in degrees."""
    samples, mount = list(_year(Sun(latitude, longitude))), mount_of(tracker, latitude)
    caught = unlimited = 0.0
    for seen, kwh in samples:
        aim = wanted = mount.aim(*seen)
        if tracker["mount"] == "single-axis":
            wanted = single_axis_turn(aim[0], tracker["ground_cover"]), 0.0
        _, pose = min(mount.options(wanted, wanted))
        if seen[1] < tracker["park_below"]:
            pose = tracker["park"][0], [*tracker["park"], 0][1]
        caught += kwh * _share(pose, aim)
        unlimited += kwh * _share(wanted, aim)
    fixed, best = _best_fixed(samples)
    return Sunlight(caught, unlimited, fixed, sum(kwh for _, kwh in samples), best)


def summary(light: Sunlight) -> list[str]:
    """The lines that `check` prints about a year's sunlight."""
    bearing, elevation = light.best_fixed
    return [
        f"Direct sunlight in a clear-sky year: the mount catches {light.caught:.0f} kWh/m²,",
        f"  {100 * light.caught / light.fixed:.0f} % of the best "
        f"fixed panel ({light.fixed:.0f} kWh/m², "
        f"tilted {90 - elevation:.0f}° towards {round(bearing) % 360}°) and",
        f"  {100 * light.caught / light.perfect:.0f} % of a perfect "
        f"two-axis tracker ({light.perfect:.0f} kWh/m²).",
    ]


def _out_of_reach(tracker: dict[str, Any], latitude: float, longitude: float) -> float:
    """For a mirror or a fixed target: the share of the year's sunlight for which it cannot aim."""
    mount, target = mount_of(tracker, latitude), vector(*tracker["direction"])
    missed = whole = 0.0
    for seen, kwh in _year(Sun(latitude, longitude)):
        towards = [
            a + b * (tracker["target"] == "mirror")
            for a, b in zip(target, vector(*seen), strict=True)
        ]
        aim = mount.aim(*angles(*towards))
        error, _ = min(mount.options(aim, aim))
        missed, whole = missed + kwh * (error > tracker["deadband"]), whole + kwh
    return missed / whole


def review(tracker: dict[str, Any], place: tuple[float, float], findings: Findings) -> None:
    """Notes a tracker's yearly sunlight, and warns if its mount wastes much of it."""
    if tracker["target"] != "sun":
        if (missed := _out_of_reach(tracker, *place)) > 1 - _LEAST_SHARE:
            findings.warn(
                "tracker.direction",
                f"is beyond the axes' limits for {100 * missed:.0f} % of the year's sunlight",
            )
        return
    light = sunlight(tracker, *place)
    findings.notes += summary(light)
    against_fixed = f"{100 * light.caught / light.fixed:.0f} %"
    if tracker["mount"] == "single-axis" and tracker["axis_tilt"]:
        bearing = (tracker["axis_bearing"] + 180) % 360
        turned = sunlight({**tracker, "axis_bearing": bearing}, *place)
        if light.unlimited < _LEAST_SHARE_OF_TURNED * turned.unlimited:
            findings.warn(
                "tracker.axis_bearing",
                f"the axis slopes away from the sun, and catches {against_fixed} of what a fixed "
                f"panel would. With axis_bearing = {bearing:g}, it would catch "
                f"{100 * turned.caught / light.fixed:.0f} %",
            )
    if light.caught < light.fixed:
        findings.warn(
            "tracker", f"catches less sunlight than a fixed panel would ({against_fixed})"
        )
    if light.caught < _LEAST_SHARE * light.unlimited:
        lost = 100 - 100 * light.caught / light.unlimited
        findings.warn(
            "tracker",
            f"loses {lost:.0f} % of the year's sunlight to its limits: "
            "check angle, limits and park_below",
        )
