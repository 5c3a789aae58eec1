"""Sites that tests and benchmarks share."""

from typing import Any

from ..site import build_site

_PINS = [*range(4), *range(6, 23), 26, 27, 28]
LAST_RELAY_PIN = _PINS[-1]


def largest() -> dict[str, Any]:
    """Returns the configuration of a site that uses every pin of a Pico.

    Each output has as many windows as is allowed, and at midday all of them are on.
    """
    windows = [f"sunrise + {20 * i}min to sunrise + {20 * i + 10}min" for i in range(6)]
    windows += [f"sunset - {20 * i + 10}min to sunset - {20 * i}min" for i in range(5)]
    windows.append("10:00 to 14:00")
    shade = {"facing": 180, "position": "follow", "height_m": 2, "depth_m": 0.5}
    shutters = [
        {
            "name": f"shutter {i}",
            "up_pin": _PINS[2 * i],
            "down_pin": _PINS[2 * i + 1],
            "travel_s": 2,
            "open": windows,
            "shade": shade,
        }
        for i in range(8)
    ]
    relays = [{"name": f"relay {pin}", "pin": pin, "on": windows} for pin in _PINS[16:]]
    place = {"latitude": 52.52, "longitude": 13.405, "timezone": "Europe/Berlin"}
    table = {"site": place, "clock": {"rtc": "ds3231"}, "shutter": shutters, "relay": relays}
    config = build_site(table, "the largest site", whole_year=False).config
    config["clock"]["not_before"] = 0
    return config


def lamp_on_mqtt(board: str = "esp32") -> dict[str, Any]:
    """Returns the configuration of one relay and a clock chip, on a broker."""
    table = {
        "board": board,
        "site": {"latitude": 52.52, "longitude": 13.405, "timezone": "Europe/Berlin"},
        "clock": {"rtc": "ds3231", "ntp": False},
        "relay": [{"name": "lamp", "on": "sunset to 23:00"}],
        "wifi": {"ssid": "home"},
        "mqtt": {"host": "127.0.0.1"},
    }
    config = build_site(table, "a lamp", whole_year=False).config
    config["clock"]["not_before"] = 0
    return config
