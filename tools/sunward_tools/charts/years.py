"""Charts of a year: a column for each date, with the time of day upwards."""

from datetime import date, timedelta

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sunward.schedule.grammar import make_plan
from sunward.sky import Sun

from ..almanac.tables import dates_of_year, day_events, duration_text, iso_cell, local_time
from ..commands.observer import Observer
from ..errors import UserError
from ..site.spells import context_for, spells
from . import GREEN, PANEL, SKY, SUN, Plot

Span = tuple[int, int]


def _paint(
    axes: Axes, place: Observer, year: int, spans: list[Span], colour: str, label: str
) -> None:
    """Cuts the spans at each local midnight."""
    first = date(year, 1, 1)
    columns, bottoms, heights = [], [], []
    for start, end in spans:
        while start < end:
            began = place.zone.local(start)
            midnight = local_time(place.zone, began.date() + timedelta(1))
            stop = min(end, midnight) if midnight > start else end
            hours = [
                m.hour + m.minute / 60 + m.second / 3600
                for m in (began, place.zone.local(stop - 1))
            ]
            columns.append((began.date() - first).days)
            bottoms.append(hours[0])
            heights.append(hours[1] - hours[0] + 1 / 3600)
            start = stop
    if columns:
        axes.bar(
            columns, heights, 1, bottoms, align="edge", color=colour, label=label, antialiased=False
        )
    months = [date(year, month, 1) for month in range(1, 13)]
    axes.set_xticks(
        [(month - first).days for month in months], [f"{month:%b}" for month in months], ha="left"
    )
    axes.set_yticks(range(0, 25, 6), [f"{hour:02}:00" for hour in range(0, 25, 6)])
    axes.set(xlim=(0, len(dates_of_year(year))), ylim=(0, 24), axisbelow=False)


def daylight(place: Observer, when: date) -> Plot:
    sun, zone = Sun(place.latitude, place.longitude), place.zone
    days = [day_events(sun, zone, day) for day in dates_of_year(when.year)]

    def draw(figure: Figure) -> None:
        clock, length = figure.subplots(2, sharex=True, height_ratios=[2, 1])
        for horizon, colour, label in (
            (-6, SKY, "civil twilight"),
            (-0.833, SUN, "sunrise to sunset"),
        ):
            _paint(
                clock,
                place,
                when.year,
                [sun.daylight(day.inside, horizon) for day in days],
                colour,
                label,
            )
        clock.set(title=f"{when.year} at {place.title()}", ylabel="Local time")
        length.plot([day.length_s / 3600 for day in days], color=PANEL, linewidth=2)
        length.set(ylabel="Day length (h)", ylim=(-0.5, 24.5), yticks=range(0, 25, 6))
        figure.legend(loc="outside lower center", ncols=2)

    rows = [
        [
            day.date,
            *(iso_cell(t, zone) for t in (day.sunrise, day.noon, day.sunset)),
            duration_text(day.length_s, True),
        ]
        for day in days
    ]
    return Plot(["date", "sunrise", "noon", "sunset", "day_length"], rows, (9, 6.5), draw)


def schedule(place: Observer, when: date) -> Plot:
    outputs = place.site.config["relay"] + place.site.config["shutter"] if place.site else []
    if not (place.site and outputs):
        raise UserError("this chart needs a site file with a relay or a shutter")
    if not 1900 < when.year < 2100:
        raise UserError(f"this chart is for 1901 to 2099, not {when.year}")
    context = context_for(place.site.config)
    context.locate(place.latitude, place.longitude)
    period = [local_time(place.zone, date(when.year + i, 1, 1)) for i in (0, 1)]
    lit = {
        output["name"]: [spell for spell in spells(make_plan(context, output), *period) if spell[2]]
        for output in outputs
    }

    def word(output: dict, value: int) -> str:
        return "on" if "pin" in output else "open" if value == 100 else f"{value} % open"

    def draw(figure: Figure) -> None:
        figure.suptitle(f"{when.year} at {place.title()}")
        for axes, output in zip(
            figure.subplots(len(outputs), squeeze=False)[:, 0], outputs, strict=True
        ):
            own = lit[output["name"]]
            for i, value in enumerate(sorted({spell[2] for spell in own}, reverse=True) or [0]):
                spans = [spell[:2] for spell in own if spell[2] == value]
                _paint(axes, place, when.year, spans, (GREEN, SUN)[i], word(output, value))
            axes.set_title(output["name"], loc="left")
            if own:
                axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2)

    rows = [
        [
            output["name"],
            *(place.zone.local(t).isoformat() for t in spell[:2]),
            word(output, spell[2]),
        ]
        for output in outputs
        for spell in lit[output["name"]]
    ]
    return Plot(["name", "start", "end", "state"], rows, (9, 0.6 + 3.2 * len(outputs)), draw)
