"""The requests that show a day, and that edit an output's windows."""

import json

from .. import const
from ..drivers.storage import Store
from ..editing import EDITS_FILE, checked, window_key, written

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..device import Device
    from ..schedule.plan import Plan
    from ._work import Work

_PATH_STEP_S = const(1800)
_MOST_INTERVALS = const(100)


def _deployed(app: "Device", name: str) -> dict:
    """An output's section. It is read again, because a running board does not keep it."""
    name = app.output(name).name
    with open("sunward.json") as file:
        sections = json.loads(file.read()).values()
    for settings in [each for tables in sections if isinstance(tables, list) for each in tables]:
        if settings["name"] == name and app.output(name).plan:
            return settings
    raise ValueError("%s has no windows" % name)


def _bounds(app: "Device", request: dict) -> tuple[int, int]:
    """The start and end, in Unix seconds, of the local day that is "ahead" days from today."""
    zone, now, ahead = app.context.zone, app.context.clock.now, request.get("ahead", 0)
    if now is None or not isinstance(ahead, int) or not 0 <= ahead <= 366:
        raise ValueError("a day needs a trusted time, and may be up to a year ahead")
    today = (now + zone.offset(now)) // 86400 + ahead
    return zone.to_utc(today * 86400), zone.to_utc((today + 1) * 86400)


def day(app: "Device", request: dict) -> "Work":
    """The sun's elevation each half hour, and its rising and setting."""
    yield
    start, end = _bounds(app, request)
    sun, path, events = app.context.sun, [], None
    if sun:
        for into_s in range(0, end - start + 1, _PATH_STEP_S):
            yield
            path.append(round(sun.position(start + into_s)[1] * 10))
        yield
        events = sun.daylight((start + end) // 2)
    offsets_s = [app.context.zone.offset(t) for t in events or ()]
    return {
        "start": start,
        "end": end,
        "tenths_deg": path,
        "daylight": events,
        "offsets_s": offsets_s,
    }


def windows(app: "Device", request: dict) -> "Work":
    """An output's windows and what they do on a day. Others, given as "windows", are tried out;
    with "save" they are stored and put to work."""
    yield
    settings, store = _deployed(app, request["name"]), Store(EDITS_FILE)
    key, name = window_key(settings), settings["name"]
    original, texts = settings[key], store.get(name)
    yield
    from ..schedule.grammar import make_plan

    asked = request.get("windows", original if texts is None else texts)
    settings[key] = texts = []
    yield
    for text in checked(app, asked, bool(app.context.sun)):
        texts.append(text)
        yield
    plan = make_plan(app.context, settings)
    answer = {
        "windows": texts,
        "deployed": original,
        "conditional": any(each.condition for each in plan.sources),
    }
    if request.get("save"):
        store.put(name, None if texts == original else texts)
        if store.dirty:
            yield from written(app, store)
        _replan(app, settings, plan)
        app.log(name, "edited", None)
    elif app.context.clock.now and (app.context.sun or not plan.needs_sun):
        answer.update((yield from _intervals(plan, *_bounds(app, request))))
    return answer


def _replan(app: "Device", settings: dict, plan: "Plan") -> None:
    output = app.output(settings["name"])
    output.plan = plan
    if output.locks or any(each.condition for each in plan.sources):
        from ..startup.inputs import tie

        tie(app, output, settings)
    output.wake()


def _intervals(plan: "Plan", start: int, end: int) -> "Work":
    """What `plan` does from `start` to `end` if every condition holds. Each of the answer's
    "spells" is its start in seconds from `start`, and the plan's value."""
    spells: list[tuple[int, int]] = []
    t = start
    while t < end and len(spells) < _MOST_INTERVALS:
        yield
        if plan.follow(t):
            if not spells or spells[-1][1] != plan.value:
                spells.append((t - start, plan.value))
            t = plan.until
    return {"spells": spells, "known_s": min(t, end) - start, "length_s": end - start}


def edits(app: "Device", request: dict) -> "Work":
    """The windows that were edited on the board, by the output's name."""
    yield
    return {"edits": Store(EDITS_FILE).values}
