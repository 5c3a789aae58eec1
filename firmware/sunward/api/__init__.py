"""The requests of the PC and of the page. docs/page.md lists them.

A request is a JSON object with "do" and "id". Its answer has the same "id", and "error" if it was
refused. Each request is handled by the function of its name in one of this package's modules.
"""

from .. import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..device import Device
    from ._work import Work

_MODULE_OF = {
    "status": "_status",
    "log": "_status",
    "override": "_commands",
    "jog": "_commands",
    "set-time": "_commands",
    "day": "plans",
    "windows": "plans",
    "edits": "plans",
    "calibration": "sightings",
    "sight": "sightings",
}


def answer(app: "Device", request: dict) -> "Work":
    """Carries out a request, yielding wherever the loop may take a turn. Returns the answer."""
    try:
        do = request["do"]
        if do not in _MODULE_OF:
            raise ValueError("unknown request")
        function = do.replace("-", "_")
        module = __import__("sunward.api." + _MODULE_OF[do], None, None, [function])
        result = getattr(module, function)(app, request)
        if not isinstance(result, dict):  # A handler that takes several passes is a generator.
            result = yield from result
    except Exception as error:  # Nothing that is asked may stop the loop.
        result = {"error": str(error) if isinstance(error, ValueError) else repr(error)}
    result["id"] = request.get("id")
    return result


def serve(app: "Device", line: bytes) -> None:
    """Answers a line that came over USB."""
    from ._usb import serve_line

    serve_line(app.tasks, line, lambda request: answer(app, request))
