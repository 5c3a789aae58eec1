"""Checks of the inputs, and of the locks and conditions that name them."""

from .. import const
from ..schedule.grammar import parse_window
from .output_pins import SWITCHED

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    Problems = Iterator[tuple[str, str]]


def _reading(config: dict, key: str) -> tuple | None:
    """How the pin at `key` is read, if it is a sensor's."""
    if key == "tracker.wind.pin":
        keys = config["tracker"]["wind"]
        kind = {"pulse": "anemometer", "switch": "contact"}.get(keys.get("sensor"))
    elif key.startswith("input[") and "input" in config:
        keys = config["input"][int(key[6:].split("]")[0]) - 1]
        kind = keys.get("sensor")
    else:
        return None
    return kind, keys.get("m_s_per_hz"), keys.get("normally_closed")


def shares_sensor(config: dict, key: str, other: str) -> bool:
    """Two inputs may have one pin, if they read it in the same way."""
    return _reading(config, key) is not None and _reading(config, key) == _reading(config, other)


def uses(config: dict) -> "Iterator[tuple[str, str]]":
    """Each key that names an input, and that name."""
    outputs = [("tracker", config.get("tracker", {}))]
    for section in SWITCHED:
        outputs += [
            ("%s[%d]" % (section, i + 1), each) for i, each in enumerate(config.get(section, ()))
        ]
    for path, output in outputs:
        for i, lock in enumerate(output.get("lock", ())):
            if "when" in lock:
                yield "%s.lock[%d].when" % (path, i + 1), lock["when"]
        if "when" in output.get("shade", {}):
            yield path + ".shade.when", output["shade"]["when"]
        for key in ("on", "open"):
            for text in output.get(key, ()):
                condition = parse_window(text).condition if "if" in text.lower() else None
                if condition:
                    yield "%s.%s" % (path, key), condition[0]


def broken_inputs(config: dict) -> "Problems":
    names = [each.get("name") for each in config.get("input", ())]
    for key, name in uses(config):
        if name not in names and "input" in config:
            yield (
                key,
                "no input is named %s; there are: %s"
                % (name, ", ".join(map(str, names)) or "none"),
            )
    for i, settings in enumerate(config.get("input", ())):
        for key, text in _input(settings, "mqtt" in config) if "sensor" in settings else ():
            yield "input[%d].%s" % (i + 1, key), text
    for i, shutter in enumerate(config.get("shutter", ())):
        if "tilt_s" not in shutter and any(
            "tilt" in lock.get("value", "") for lock in shutter.get("lock", ())
        ):
            yield "shutter[%d].tilt_s" % (i + 1), "is missing: its lock tilts the slats"


def _input(settings: dict, broker: bool) -> "Problems":
    kind = settings["sensor"]
    needed, other = ("topic", "pin") if kind == "mqtt" else ("pin", "topic")
    if needed not in settings:
        yield needed, "is missing"
    if other in settings:
        yield other, 'does not go with sensor = "%s"' % kind
    if kind == "mqtt" and not broker:
        yield "sensor", "needs an [mqtt] section"
    if "+" in settings.get("topic", "") or "#" in settings.get("topic", ""):
        yield "topic", "must be one topic, with no + or #"
    sides = [key for key in ("above", "below") if key in settings]
    if len(sides) == 2:
        yield "below", "does not go with above"
    elif kind == "contact" and sides:
        yield sides[0], "is not for a contact, which is only on or off"
    elif not sides and kind not in ("contact", "mqtt"):
        yield "above", "is missing: give it, or below"
    elif "release" in settings and not sides:
        yield "release", "needs above or below"
    elif (
        "release" in settings
        and (settings["release"] - settings[sides[0]]) * (1 if "above" in sides else -1) > 0
    ):
        yield "release", "must not be %s %s" % (sides[0], settings[sides[0]])
    if "valid" in settings and settings["valid"][0] >= settings["valid"][1]:
        yield "valid", "must be [lowest, highest]"
