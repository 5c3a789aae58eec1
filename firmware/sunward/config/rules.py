"""Checks that take more than one key. Any key may be missing, if it was found unusable."""

from .. import const
from ..clock.zone import Zone
from .input_rules import broken_inputs, shares_sensor
from .output_pins import SWITCHED, axes

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    Problems = Iterator[tuple[str, str]]


def broken(config: dict, pins: list) -> "Problems":
    yield from _place_and_time(config)
    yield from _outputs(config)
    yield from _network(config)
    yield from broken_inputs(config)
    if "tracker" in config:
        from .axis_rules import broken_tracker

        yield from broken_tracker(config["tracker"])
    board = config.get("board", {})
    users: dict[int, str] = {}
    for key, pin, _ in sorted(pins):
        if pin not in board.get("pins", (pin,)):
            yield key, "GPIO%d cannot be used on %s" % (pin, board.get("name"))
        elif pin in users and not shares_sensor(config, key, users[pin]):
            yield key, "GPIO%d is already used by %s" % (pin, users[pin])
        users[pin] = key


def _place_and_time(config: dict) -> "Problems":
    site, clock = config.get("site", {}), config.get("clock", {})
    for key, other in (("latitude", "longitude"), ("longitude", "latitude")):
        if other in site and key not in site:
            yield "site." + key, "is missing: give both coordinates or neither"
    try:
        Zone(site.get("zone_rule", "UTC0"))
    except ValueError as error:
        yield "site.zone_rule", str(error)
    needed = ("sda", "scl") if clock.get("rtc", "none") != "none" else ()
    for key in needed + (("gps_rx", "gps_tx") if clock.get("gps") else ()):
        if key not in clock:
            yield "clock." + key, "is missing"


def _outputs(config: dict) -> "Problems":
    names = ["tracker", "rtc", "gps", "wind", "wifi", "mqtt"]  # `status` lists these too
    names += [name for name, axis in axes(config) if "pin" not in axis]
    names += ["web"] * ("web" in config)
    for section in list(SWITCHED) + ["input"]:
        if section == "input" and "wind" not in config.get("tracker", {}):
            names.remove("wind")
        for i, output in enumerate(config.get(section, ())):
            path = "%s[%d]." % (section, i + 1)
            name = output.get("name")
            if name and (
                name.lower() in names or any(c < " " or "\x7f" <= c <= "\x9f" for c in name)
            ):
                yield path + "name", "%r is taken, or holds a control character" % name
            names.append(name and name.lower())
            if "off_pin" in output and "pulse_ms" not in output:
                yield path + "pulse_ms", "is missing: off_pin is for a latching relay"
            if "travel_s" in output:
                for key, text in _shutter(output):
                    yield path + key, text


def _shutter(shutter: dict) -> "Problems":
    for key, other in (("up_button_pin", "down_button_pin"), ("down_button_pin", "up_button_pin")):
        if other in shutter and key not in shutter:
            yield key, "is missing: a wall switch has both"
    slats_s = shutter.get("lift_s", 0) + shutter.get("tilt_s", 0)
    if slats_s > 0.8 * min(shutter["travel_s"], shutter.get("down_travel_s", 600)):
        yield (
            "lift_s" if "lift_s" in shutter else "tilt_s",
            "must leave a fifth of the travel for the bottom to move",
        )
    shade = shutter.get("shade")
    if shade is None:
        return
    if "facing" in shade:
        shade.setdefault("azimuth", [(shade["facing"] + side) % 360 for side in (-90, 90)])
    if "azimuth" not in shade:
        yield "shade.azimuth", "is missing: give it, or facing"
    elif shade["azimuth"][0] == shade["azimuth"][1]:
        yield "shade.azimuth", "needs two different bearings"
    if shade.get("max_elevation", 90) <= shade.get("min_elevation", 0):
        yield "shade.max_elevation", "must be above min_elevation"
    if "tilt" in shade and "tilt_s" not in shutter:
        yield "tilt_s", "is missing: shade.tilt is for a venetian blind"
    for key, needed in (("position", "facing height_m depth_m"), ("tilt", "facing slat_ratio")):
        for name in needed.split() if shade.get(key) == "follow" else ():
            if name not in shade:
                yield "shade." + name, 'is missing: %s = "follow" needs it' % key


def _network(config: dict) -> "Problems":
    mqtt = config.get("mqtt", {})
    for key, host in (
        ("mqtt.host", mqtt.get("host")),
        ("web.host", config.get("web", {}).get("host")),
        ("clock.ntp_server", config.get("clock", {}).get("ntp_server")),
    ):
        # The value is not shown: a URL may hold a password.
        for label in host.split(".") if host else ():
            plain = label.replace("-", "").replace("_", "").lower()
            if not 0 < len(label) < 64 or not all(
                "0" <= c <= "9" or "a" <= c <= "z" for c in plain
            ):
                yield key, "must be a host name or IPv4 address alone, with no scheme or port"
    wifi, password = config.get("wifi", {}), config.get("web", {}).get("password", "")
    if password != password.strip() or any(not " " <= char <= "~" for char in password):
        yield "web.password", "must be plain ASCII with no space at either end, as browsers need"
    if wifi.get("access_point") and not 8 <= len(wifi.get("password", "to be made").encode()) <= 63:
        yield "wifi.password", "must be 8 to 63 characters for an access point, or be left out"
    if "mqtt" not in config:
        return
    mqtt.setdefault("port", 8883 if mqtt.get("tls") else 1883)
    if "wifi" not in config:
        yield "mqtt", "needs a [wifi] section"
    if mqtt.get("tls") and "ca" not in mqtt:
        yield "mqtt.ca", "is missing"
    if mqtt.get("password") and "user" not in mqtt:
        yield "mqtt.user", "is missing: a password needs one"
    for key in ("prefix", "fleet_topic", "discovery_prefix"):
        topic = mqtt.get(key, "a")
        if "+" in topic or "#" in topic or min(topic) < " " or topic[0] == "$" or topic[-1] == "/":
            yield "mqtt." + key, "must be a topic with no + or #, no $ in front and no / at the end"
