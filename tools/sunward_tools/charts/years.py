"""Charts of a year: a column for each date, with the time of day upwards."""

from datetime import date, timedelta
from itertools import cycle

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sunward.schedule.following import position_and_tilt
from sunward.schedule.grammar import make_plan
from sunward.schedule.seasonal import Seasonal
from sunward.sky import Sun
from sunward.task import Context

from ..almanac.tables import dates_of_year, day_events, duration_text, iso_cell, local_time
from ..commands.observer import Observer
from ..errors import UserError
from ..site.spells import context_for, scheduled, spells
from . import GREEN, PANEL, SKY, SUN, Plot

Span = tuple[int, int]
_COLOURS = (GREEN, SUN, SKY)
_FINEST_REPEAT_S = 600
_TITLE_WIDTH = 50  # A title with more characters would run into the legend beside it.


def _paint(
    axes: Axes, place: Observer, year: int, spans: list[Span], colour: str, label: str
) -> None:
    """Draws intervals of Unix seconds as bars, cut at each local midnight."""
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
    """The chart of twilight, daylight and day length through the year of `when`."""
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


def _state(output: dict, value: int) -> str:
    if "open" not in output:
        return f"{value} %" if "level" in output else "on"
    position, tilt = position_and_tilt(value)
    words = "open" if position == 100 else f"{position} % open"
    return words if tilt is None else f"{words}, tilt {tilt}"


def _states(context: Context, output: dict, period: list[int]) -> list[tuple[int, int, str]]:
    """The start, end and label of each interval in which an output is on or open.

    The schedule is run with every condition met, and again with none met. Where the two differ, the
    label names the conditions.
    """
    plans = [make_plan(context, output) for _ in range(2)]
    for source in (source for plan in plans for source in plan.sources):
        if isinstance(source, Seasonal) and source.repeat and source.repeat[1] < _FINEST_REPEAT_S:
            source.repeat = None  # Such bursts are too fine to see, and too many to list.
    conditions = dict.fromkeys(source.condition for source in plans[0].sources if source.condition)
    own = list(spells(plans[0], *period))
    if not conditions:
        return [(start, end, _state(output, value)) for start, end, value in own if value]
    suffix = " if " + " or ".join("not " * (not wanted) + name for name, wanted in conditions)
    plans[1].holds = lambda *_: False
    sure, states = list(spells(plans[1], *period)), []
    while own and sure:
        start, end = max(own[0].start, sure[0].start), min(own[0].end, sure[0].end)
        if own[0].value or sure[0].value:
            states.append(
                (
                    start,
                    end,
                    _state(output, own[0].value) + suffix * (own[0].value != sure[0].value),
                )
            )
        for each in (own, sure):
            if each[0].end == end:
                each.pop(0)
    return states


def _lock_note(lock: dict) -> str:
    """A lock in words, such as "at most 30 % when hot"."""
    if "value" in lock:
        effect = lock["value"]
    elif "forbid" in lock:
        effect = f"no {lock['forbid']}"
    elif "at_least" in lock and "at_most" in lock:
        effect = f"{lock['at_least']} to {lock['at_most']} %"
    elif "at_least" in lock:
        effect = f"at least {lock['at_least']} %"
    else:
        effect = f"at most {lock['at_most']} %"
    exception = ", except by hand" if lock.get("schedule_only") else ""
    return f"{effect} when {lock['when']}{exception}"


def _title(output: dict) -> str:
    notes = [_lock_note(lock) for lock in output.get("lock", [])]
    notes += [f"{output['ramp_min']:g} min ramps"] if output.get("ramp_min") else []
    if not notes:
        return output["name"]
    title = f"{output['name']} ({'; '.join(notes)})"
    return title if len(title) <= _TITLE_WIDTH else "\n".join([output["name"], *notes])


def _groups(states: list[tuple[int, int, str]]) -> dict[str, list[Span]]:
    """The intervals for each legend entry. The steps of a sun-following shade share one."""
    labels = {state for _, _, state in states}
    groups: dict[str, list[Span]] = {}
    for start, end, state in states:
        if len(labels) > len(_COLOURS) and "% open" in state:
            state = "following the sun" + "".join(state.partition(" if ")[1:])
        groups.setdefault(state, []).append((start, end))
    return dict(
        sorted(groups.items(), key=lambda group: (group[0] not in ("on", "open"), group[0]))
    )


def schedule(place: Observer, when: date) -> Plot:
    """The chart of each output's schedule through the year of `when`."""
    outputs = [output for _, output, _ in scheduled(place.site.config)] if place.site else []
    if not (place.site and outputs):
        raise UserError("this chart needs a site file with a relay, a dimmer or a shutter")
    if not 1900 < when.year < 2100:
        raise UserError(f"this chart is for 1901 to 2099, not {when.year}")
    context = context_for(place.site.config)
    context.locate(place.latitude, place.longitude)
    period = [local_time(place.zone, date(when.year + i, 1, 1)) for i in (0, 1)]
    states = {output["name"]: _states(context, output, period) for output in outputs}

    def draw(figure: Figure) -> None:
        figure.suptitle(f"{when.year} at {place.title()}")
        for axes, output in zip(
            figure.subplots(len(outputs), squeeze=False)[:, 0], outputs, strict=True
        ):
            groups = _groups(states[output["name"]])
            for colour, (label, spans) in zip(cycle(_COLOURS), (groups or {"": []}).items()):
                _paint(axes, place, when.year, spans, colour, label)
            axes.set_title(_title(output), loc="left")
            if groups:
                axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=len(groups))

    rows = [
        [name, place.zone.local(start).isoformat(), place.zone.local(end).isoformat(), state]
        for name, own in states.items()
        for start, end, state in own
    ]
    return Plot(["name", "start", "end", "state"], rows, (9, 0.6 + 3.2 * len(outputs)), draw)
