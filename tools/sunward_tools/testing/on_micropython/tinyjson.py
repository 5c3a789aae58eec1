"""A minimal `json` for the 32-bit interpreter, which has none."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def loads(text: str | bytes) -> "Any":
    """Parses JSON with `eval`, so the text must be trusted. Raises ValueError for bad syntax."""
    try:
        source = text if isinstance(text, str) else text.decode()
        return eval(source.strip(), {"true": True, "false": False, "null": None})
    except (SyntaxError, NameError):
        raise ValueError("syntax error in JSON")


def dumps(value: "Any") -> str:
    """Returns `value` as JSON text."""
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
