"""The chart of a simulated run: sun path, panel path and on-times."""

from math import isnan, nan
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..almanac.zones import TimeZone
from ..sim.pointing import Sample
from . import GREEN, GREY, PANEL, RED, SUN, chart


def _unwrapped(azimuths: list[float]) -> list[float]:
    """The azimuths, with a gap wherever the line would jump across north."""
    return [nan if abs(a - azimuths[max(0, i - 1)]) > 180 else a for i, a in enumerate(azimuths)]


def draw(
    path: Path,
    title: str,
    track: list[Sample],
    spans: dict[str, list[tuple[float, float]]],
    zone: TimeZone,
    period: tuple[int, float],
) -> None:
    """Saves the chart of a run. `spans` (each output's on-times) and `period` are Unix seconds."""
    start = period[0]
    # Hours are counted from the local midnight before the start, so that ticks fall on round times.
    origin = start - zone.local(start).hour * 3600 - zone.local(start).minute * 60
    tracking = any(sample.panel for sample in track)
    heights = ([2.4, 1.8, 1.2] if tracking else [2.4]) + [0.3 + 0.3 * len(spans)] * bool(spans)
    with chart(path, (9, sum(heights) + 0.6)) as figure:
        rows: list[Axes] = list(
            figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
        )
        hours = [(sample.t - origin) / 3600 for sample in track]
        rows[0].set(title=title, ylabel="Elevation (°)")
        rows[0].axhline(0, color=GREY, linewidth=0.8)
        rows[0].plot(hours, [s.sun[1] for s in track], color=SUN, linewidth=5, label="sun")
        if tracking:
            _draw_tracking(rows[:3], hours, track)
        figure.legend(loc="outside lower right", ncols=2)
        _draw_on_times(rows[-1], spans, origin)
        _label_time(rows[-1], zone, origin, period)


def _draw_tracking(rows: list[Axes], hours: list[float], track: list[Sample]) -> None:
    elevation, azimuth, pointing = rows
    panels = [sample.panel or (nan, nan) for sample in track]
    elevation.plot(hours, [p[1] for p in panels], color=PANEL, label="panel")
    azimuth.plot(hours, _unwrapped([s.sun[0] for s in track]), color=SUN, linewidth=5)
    # A panel that lies flat has no azimuth.
    azimuth.plot(hours, _unwrapped([p[0] if p[1] < 89.5 else nan for p in panels]), color=PANEL)
    azimuth.set(ylabel="Azimuth (°)", ylim=(0, 360), yticks=range(0, 361, 90))
    errors = [s.error if s.error is not None and s.sun[1] > 0 else nan for s in track]
    pointing.plot(hours, errors, color=RED, linewidth=0.5)
    # The scale follows the 97th percentile, so that a brief large error does not flatten the rest.
    known = sorted(error for error in errors if not isnan(error)) or [0.5]
    pointing.set(ylabel="Error (°)", ylim=(0, 2 * known[int(0.97 * len(known))] + 0.05))


def _draw_on_times(axes: Axes, spans: dict[str, list[tuple[float, float]]], origin: int) -> None:
    for i, times in enumerate(spans.values()):
        bars = [((on - origin) / 3600, (off - on) / 3600) for on, off in times]
        axes.broken_barh(bars, (i - 0.35, 0.7), color=GREEN, linewidth=1)
    if spans:
        axes.set_yticks(range(len(spans)), [f"{name} on" for name in spans])
        axes.set_ylim(len(spans) - 0.4, -0.6)


def _label_time(axes: Axes, zone: TimeZone, origin: int, period: tuple[int, float]) -> None:
    pattern = "%d %b\n%H:%M" if period[1] - period[0] > 2 * 86400 else "%H:%M"
    axes.set(xlim=[(t - origin) / 3600 for t in period], xlabel=f"Local time ({zone.name})")
    axes.xaxis.set_major_locator(MaxNLocator(9, steps=[1, 1.2, 2.4, 3, 4.8, 6, 10]))
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda hours, _: zone.local(origin + hours * 3600).strftime(pattern))
    )
