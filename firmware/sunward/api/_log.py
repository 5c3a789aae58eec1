"""The `log` request."""

from .. import const
from .._log_file import parse, stored_lines

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Generator

    from ..device import Device
    from ._work import Work

_MOST_EVENTS = const(50)
_EVENTS_AT_ONCE = const(10)


def _newest_lines(app: "Device") -> "Generator[None, None, list[str]]":
    """Reads the last events' lines from flash, a few in each pass of the loop."""
    while True:
        credit, lines = app.log_credit, []
        for number, line in enumerate(stored_lines()):
            lines.append(line)
            del lines[:-_MOST_EVENTS]
            if not number % _EVENTS_AT_ONCE:
                yield
        if app.log_credit is credit:  # Otherwise the log was written meanwhile.
            return lines


def log(app: "Device", request: dict) -> "Work":
    """The last events, oldest first. Each is the seconds since it happened, a name, a state and a
    reason. "times" has the Unix time of each, or None if the board did not know it."""
    yield
    lines = (yield from _newest_lines(app)) if len(app.events) < _MOST_EVENTS else []
    context = app.context
    now, up_s = context.clock.now, context.clock.ms // 1000
    events = [(up_s - at_s, name, state, why) for at_s, name, state, why in app.events]
    times = [now and now - event[0] for event in events]
    # The newest lines on flash are this run's own, which have just been taken from memory.
    saved_count = len(events) - app.unsaved_events
    lines = lines[: max(0, len(lines) - saved_count)]
    ago_s = up_s
    while lines and len(events) < _MOST_EVENTS:
        if not len(lines) % _EVENTS_AT_ONCE:
            yield
        stored = parse(lines.pop())
        if stored:
            t, name, state, why = stored
            # Without both times, all that is known is that it came before the next event.
            ago_s = max(0, now - t) if now and t else ago_s
            events.insert(0, (ago_s, name, state, why))
            times.insert(0, t)
    yield
    return {
        "time": now,
        "utc_offset_s": now and context.zone.offset(now),
        "events": events,
        "times": times,
        "utc_offsets_s": [t and context.zone.offset(t) for t in times],
    }
