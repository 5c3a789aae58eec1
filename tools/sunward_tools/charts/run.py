"""The chart of a simulated run: sun path, panel path and on-times."""

from math import nan
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..almanac.zones import TimeZone
from ..sim.pointing import Sample
from . import GREEN, GREY, PANEL, RED, SUN, chart


def _unwrapped(azimuths: list[float]) -> list[float]:
    """With a gap where the line would cross north."""
    return [nan if abs(a - azimuths[max(0, i - 1)]) > 180 else a for i, a in enumerate(azimuths)]


def draw(
    path: Path,
    title: str,
    track: list[Sample],
    spans: dict[str, list[tuple[float, float]]],
    zone: TimeZone,
    period: tuple[int, float],
) -> None:
    start = period[0]
    # Hours from the local midnight before, so that ticks fall on round times.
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
            panels = [sample.panel or (nan, nan) for sample in track]
            rows[0].plot(hours, [p[1] for p in panels], color=PANEL, label="panel")
            rows[1].plot(hours, _unwrapped([s.sun[0] for s in track]), color=SUN, linewidth=5)
            rows[1].plot(
                hours, _unwrapped([p[0] if p[1] < 89.5 else nan for p in panels]), color=PANEL
            )
            rows[1].set(ylabel="Azimuth (°)", ylim=(0, 360), yticks=range(0, 361, 90))
            errors = [s.error if s.error is not None and s.sun[1] > 0 else nan for s in track]
            rows[2].plot(hours, errors, color=RED, linewidth=0.5)
            usual = sorted(error for error in errors if error == error) or [0.5]
            rows[2].set(ylabel="Error (°)", ylim=(0, 2 * usual[int(0.97 * len(usual))] + 0.05))
        figure.legend(loc="outside lower right", ncols=2)
        for i, (_, times) in enumerate(spans.items()):
            bars = [((on - origin) / 3600, (off - on) / 3600) for on, off in times]
            rows[-1].broken_barh(bars, (i - 0.35, 0.7), color=GREEN, linewidth=1)
            rows[-1].set_yticks(range(len(spans)), [f"{name} on" for name in spans])
            rows[-1].set_ylim(len(spans) - 0.4, -0.6)
        long = period[1] - start > 2 * 86400
        rows[-1].set(xlim=[(t - origin) / 3600 for t in period], xlabel=f"Local time ({zone.name})")
        rows[-1].xaxis.set_major_locator(MaxNLocator(9, steps=[1, 1.2, 2.4, 3, 4.8, 6, 10]))
        rows[-1].xaxis.set_major_formatter(
            FuncFormatter(
                lambda h, _: zone.local(origin + h * 3600).strftime(
                    "%d %b\n%H:%M" if long else "%H:%M"
                )
            )
        )
