"""The chart of a simulated run: each axis of the mount, its pointing error, and on-times."""

from itertools import cycle
from math import isnan, nan
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..almanac.zones import TimeZone
from ..sim.pointing import Sample, axes_of, time_apart
from . import GREEN, GREY, PANEL, RED, SKY, SUN, chart

_BANDS = (GREY, SKY, GREEN, RED, PANEL, SUN)


def _unwrapped(angles: list[float]) -> list[float]:
    """The angles, with a gap wherever the line would jump at a flip or a swing."""
    return [nan if abs(a - angles[max(0, i - 1)]) > 30 else a for i, a in enumerate(angles)]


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
    axis_count = max((len(axes_of(sample)) for sample in track), default=0)
    heights = [2.1] * axis_count + [1.2] if axis_count else [2.4]
    heights += [0.3 + 0.3 * len(spans)] * bool(spans)
    with chart(path, (9, sum(heights) + 0.6)) as figure:
        rows: list[Axes] = list(
            figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
        )
        hours = [(sample.t - origin) / 3600 for sample in track]
        rows[0].set(title=title)
        for index in range(axis_count):
            _draw_axis(rows[index], hours, track, index)
        if axis_count:
            _draw_error(rows[axis_count], hours, track)
        else:
            rows[0].set(ylabel="Elevation (°)")
            rows[0].axhline(0, color=GREY, linewidth=0.8)
            rows[0].plot(hours, [s.sun[1] for s in track], color=SUN, linewidth=5, label="sun")
        keys = {
            label: handle
            for row in rows
            for handle, label in zip(*row.get_legend_handles_labels(), strict=True)
        }
        figure.legend(keys.values(), keys, loc="outside lower right", ncols=min(6, len(keys)))
        _draw_on_times(rows[-1], spans, origin)
        _label_time(rows[-1], zone, origin, period)


def _draw_axis(row: Axes, hours: list[float], track: list[Sample], index: int) -> None:
    """One of the mount's axes: where it is, where the sun would have it, and its limits."""
    axes = [axes_of(sample)[index] if sample.panel else None for sample in track]
    name, _, _, (low, high) = next(axis for axis in axes if axis)
    targets = [a.target if a and s.sun[1] > 0 else nan for a, s in zip(axes, track, strict=True)]
    row.plot(hours, _unwrapped(targets), color=SUN, linewidth=5, label="target")
    row.plot(hours, [axis.angle if axis else nan for axis in axes], color=PANEL, label="panel")
    for limit in (low, high):
        row.axhline(limit, color=GREY, linewidth=0.8, linestyle="--", label="limit")
    row.set(ylabel=f"{name.replace('_', ' ').capitalize()} (°)")
    row.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 1.5, 3, 4.5, 9, 10]))


def _draw_error(row: Axes, hours: list[float], track: list[Sample]) -> None:
    """The pointing error by day, and a band wherever it does not count."""
    errors = [
        s.error if s.error is not None and s.sun[1] > 0 and not s.apart else nan for s in track
    ]
    row.plot(hours, errors, color=RED, linewidth=0.5)
    # The scale follows the 97th percentile, so that a brief large error does not flatten the rest.
    known = sorted(error for error in errors if not isnan(error)) or [0.5]
    row.set(ylabel="Error (°)", ylim=(0, 2 * known[int(0.97 * len(known))] + 0.05))
    reasons = [sample.apart if sample.sun[1] > 0 else None for sample in track]
    for reason, colour in zip(time_apart(track, 0), cycle(_BANDS)):
        row.fill_between(
            hours,
            0,
            1,
            where=[each == reason for each in reasons],
            transform=row.get_xaxis_transform(),
            color=colour,
            alpha=0.3,
            linewidth=0,
            label=reason,
        )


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
