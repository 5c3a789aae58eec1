"""Charts of the sun's path through the sky."""

from datetime import date

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from sunward.sky import Sun
from sunward.tracker.mount import Mount

from ..almanac.tables import day_events, duration_text, event_texts, minutes_of
from ..commands.observer import Observer
from ..site.sunlight import mount_of
from . import GREEN, GREY, PANEL, RED, SKY, SUN, Plot


def _positions(place: Observer, when: date) -> list[tuple[int, float, float]]:
    sun = Sun(place.latitude, place.longitude)
    return [(t, *sun.position(t)) for t in minutes_of(place.zone, when)]


def _rows(place: Observer, positions: list[tuple[int, float, float]]) -> list[list[object]]:
    return [[place.zone.local(t).isoformat(), f"{az:.4f}", f"{el:.4f}"] for t, az, el in positions]


def day(place: Observer, when: date) -> Plot:
    """The chart of the sun's elevation through one local day."""
    positions = _positions(place, when)
    events = day_events(Sun(place.latitude, place.longitude), place.zone, when)

    def draw(figure: Figure) -> None:
        times, _, elevations = np.array(positions).T
        axes = figure.subplots()
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.fill_between(times, 0, elevations, where=elevations > 0, color=SUN, alpha=0.25)
        axes.plot(times, elevations, color=SUN, linewidth=2)
        ticks = [t for t, _, _ in positions[::60] if place.zone.local(t).hour % 3 == 0]
        axes.set_xticks(ticks, [f"{place.zone.local(t):%H:%M}" for t in ticks])
        facts = event_texts(events, place.zone)
        facts.append(
            f"polar {events.polar}"
            if events.polar
            else f"day length {duration_text(events.length_s)}"
        )
        axes.set(xlim=(times[0], times[-1]), xlabel="Local time", ylabel="Elevation (°)")
        axes.set_title(f"{when} at {place.title()}\n{', '.join(facts)}")

    return Plot(["time", "azimuth", "elevation"], _rows(place, positions), (9, 4.8), draw)


def _reach(place: Observer) -> Mount | None:
    tracker = place.site.config.get("tracker") if place.site else None
    if not tracker:
        return None
    mount = mount_of(tracker, place.latitude)
    if tracker["mount"] == "single-axis":
        # One axis seldom faces the sun exactly, so only its rotation is held to the limits.
        mount.limits[1] = (-90, 90)
    return mount


def _miss(mount: Mount, azimuth: float, elevation: float) -> float:
    """By how many degrees the mount's nearest pose misses a direction."""
    return min(mount.options(mount.aim(azimuth, elevation), (0, 0)))[0]


def _shade_reach(axes: Axes, mount: Mount) -> Patch:
    """Shades the part of the sky that the mount can face. Returns its entry for the legend."""
    azimuths, elevations = np.arange(0, 361, 2.0), np.arange(0, 90.1, 1.5)
    misses = [[_miss(mount, az, el) for az in azimuths] for el in elevations]
    axes.contourf(
        np.radians(azimuths), 90 - elevations, misses, [-1, 0.25], colors=[SKY], alpha=0.25
    )
    return Patch(color=SKY, alpha=0.25, label="within the tracker's reach")


def _draw_path(
    axes: Axes, place: Observer, when: date, positions: list[tuple[int, float, float]], colour: str
) -> None:
    """Draws one day's path with a dot at each hour. The dots of a solstice are numbered."""
    _, azimuth, elevation = np.array(positions).T
    label = f"{when.day} {when:%B}" + (" (below the horizon)" if elevation.max() < 0 else "")
    axes.plot(np.unwrap(np.radians(azimuth)), 90 - elevation, color=colour, label=label)
    solstice = when.day == 21 and when.month in (6, 12)
    for t, az, el in positions[::60]:
        if el > 0:
            point = np.radians(az), 90 - el
            axes.plot(*point, ".", color=colour)
            if solstice:
                hour = str(place.zone.local(t).hour)
                axes.annotate(hour, point, (3, 3), textcoords="offset points", size=8)


def path(place: Observer, when: date) -> Plot:
    """The polar chart of the sun's path on `when`, at the solstices and at the March equinox."""
    colours = {
        date(when.year, 6, 21): RED,
        date(when.year, 3, 20): GREEN,
        date(when.year, 12, 21): PANEL,
    }
    colours.setdefault(when, SUN)
    paths = {each: _positions(place, each) for each in colours}
    mount = _reach(place)

    def draw(figure: Figure) -> None:
        axes = figure.add_subplot(projection="polar", theta_offset=np.pi / 2, theta_direction=-1)
        shaded = [_shade_reach(axes, mount)] if mount else []
        for each, positions in paths.items():
            _draw_path(axes, place, each, positions, colours[each])
        axes.set_xticks(np.radians(range(0, 360, 45)), "N NE E SE S SW W NW".split())
        axes.set_yticks([30, 60], ["60°", "30°"], color=GREY)
        axes.set_ylim(0, 90)
        figure.suptitle(f"Sun paths at {place.title()}, with local hours")
        figure.legend(
            handles=[*axes.get_legend_handles_labels()[0], *shaded],
            loc="outside lower center",
            ncols=3,
        )

    above = [position for positions in paths.values() for position in positions if position[2] > 0]
    rows = _rows(place, above)
    for row, (_, azimuth, elevation) in zip(rows, above, strict=True):
        row.append(int(_miss(mount, azimuth, elevation) < 0.25) if mount else "")
    return Plot(["time", "azimuth", "elevation", "in_reach"], rows, (7.5, 8.4), draw)
