"""`json` for the single-precision interpreter, which has none. It reads only trusted text."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def loads(text: str | bytes) -> "Any":
    try:
        source = text if isinstance(text, str) else text.decode()
        return eval(source.strip(), {"true": True, "false": False, "null": None})
    except (SyntaxError, NameError):
        raise ValueError("syntax error in JSON")


def dumps(value: "Any") -> str:
    if isinstance(value, dict):
        return "{%s}" % ", ".join("%s: %s" % (dumps(key), dumps(value[key])) for key in value)
    if isinstance(value, (list, tuple)):
        return "[%s]" % ", ".join(dumps(item) for item in value)
    if isinstance(value, str):
        return '"%s"' % value.replace("\\", "\\\\").replace('"', '\\"').replace(
            "\n", "\\n"
        ).replace("\r", "\\r")
    if value is None or isinstance(value, bool):
        return "null" if value is None else "true" if value else "false"
    return repr(value)
