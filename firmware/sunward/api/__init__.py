"""The requests of the PC and of the page. docs/requests.md lists them.

A request is a JSON object with "do" and "id". Its answer has the same "id", and "error" if it was
refused. Each request is handled by the function of its name in one of this package's modules.
"""

import json

from .. import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..device import Device
    from ._work import Work

_MODULE_OF = {
    "status": "_status",
    "log": "_log",
    "override": "_commands",
    "jog": "_commands",
    "set-time": "_commands",
    "day": "plans",
    "windows": "plans",
    "edits": "plans",
    "calibration": "sightings",
    "sight": "sightings",
}
_MOST_BRACKETS = const(200)  # The parser takes heap for each list, before anything is checked.
_MOST_DEPTH = const(5)
_LONGEST_TRIP_S = const(30)


def parse(text: bytes) -> dict:
    """The request in some JSON text. Raises ValueError if there is none."""
    try:
        if text.count(b"[") + text.count(b"{") <= _MOST_BRACKETS:
            return dict(json.loads(text))
    except (MemoryError, TypeError, ValueError):
        pass
    raise ValueError("that is not JSON, or is nested too deeply")


def _is_plain(value: object, depth: int) -> bool:
    """Whether `value` can be turned back into JSON. Deep nesting would overflow the stack, and a
    number that is too large for a float has no JSON form."""
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        return depth > 0 and all([_is_plain(each, depth - 1) for each in value])
    return not isinstance(value, float) or value - value == 0


def _is_in_time(app: "Device", request: dict) -> bool:
    """Whether the sender still wants the request, which TCP may deliver long after it gave up."""
    deadline_s = request.get("by_uptime_s")
    if deadline_s is None:
        return True
    if not isinstance(deadline_s, (int, float)):
        raise ValueError("by_uptime_s is a number")
    # A deadline that is far ahead was reckoned before the last reset.
    return 0 <= deadline_s - app.context.clock.ms // 1000 <= _LONGEST_TRIP_S


def answer(app: "Device", request: dict) -> "Work":
    """Carries out a request, yielding wherever the loop may take a turn. Returns the answer."""
    try:
        do = request.get("do")
        if not _is_plain(request, _MOST_DEPTH):
            raise ValueError("the request is nested too deeply, or has a number that is too large")
        if not isinstance(do, str) or do not in _MODULE_OF:
            raise ValueError("unknown request")
        if not _is_in_time(app, request):
            result = {"error": "it came too late, so it was dropped", "late": True}
        else:
            function = do.replace("-", "_")
            module = __import__("sunward.api." + _MODULE_OF[do], None, None, [function])
            result = getattr(module, function)(app, request)
        if not isinstance(result, dict):  # A handler that takes several passes is a generator.
            result = yield from result
    except Exception as error:  # Nothing that is asked may stop the loop.
        result = {"error": str(error) if isinstance(error, ValueError) else repr(error)}
    request_id = request.get("id")
    result["id"] = request_id if _is_plain(request_id, _MOST_DEPTH - 1) else None
    return result


def serve(app: "Device", line: bytes) -> None:
    """Answers a line that came over USB."""
    from ._usb import serve_line

    serve_line(app.tasks, line, parse, lambda request: answer(app, request))
