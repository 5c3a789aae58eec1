"""Every key of the configuration: its kind, its limits and its default."""

VERSION = 1
REQUIRED = ...
NUMBER, WHOLE, FLAG, TEXT, CHOICE, OUTPUT, INPUT, NUMBERS, WINDOWS, TABLE, TABLES = range(11)
MOST_WINDOWS = 6
# The axes of each mount, first axis first.
MOUNTS = {
    "alt-az": ("azimuth", "elevation"),
    "polar": ("hour_angle", "declination"),
    "single-axis": ("rotation",),
}

_OFF = (FLAG, None, False)
_ON = (FLAG, None, True)
_PIN = (OUTPUT, None, REQUIRED)
_NAME = (TEXT, (1, 40), REQUIRED)
_ANGLES = (NUMBERS, (-360, 720, 1, 2), None)


def _axis(low: int, high: int) -> tuple:
    keys = {
        "pin": _PIN,
        "pulse_us": (NUMBERS, (300, 3000, 2, 2), [500, 2500]),
        "angle": (NUMBERS, (-360, 720, 2, 2), [low, high]),
        "limits": (NUMBERS, (-360, 720, 2, 2), None),
    }
    return TABLE, keys, None


_SITE = {
    "latitude": (NUMBER, (-90, 90), None),
    "longitude": (NUMBER, (-180, 180), None),
    "timezone": (TEXT, (1, 64), "UTC"),
    "zone_rule": (TEXT, (1, 64), "UTC0"),
}
_CLOCK = {
    "rtc": (CHOICE, ("none", "ds3231", "ds1307", "pcf8563"), "none"),
    "i2c": (WHOLE, (0, 1), 0),
    "sda": (OUTPUT, None, None),
    "scl": (OUTPUT, None, None),
    "gps": _OFF,
    "gps_baud": (WHOLE, (1200, 230400), 9600),
    "uart": (WHOLE, (0, 2), 1),
    "gps_rx": (INPUT, None, None),
    "gps_tx": (OUTPUT, None, None),
    "ntp": _ON,
    "ntp_server": (TEXT, (1, 100), None),
    "ntp_port": (WHOLE, (1, 65535), 123),
    "not_before": (WHOLE, (0, 4102444800), 1767225600),
}
_TRACKER = {
    "mount": (CHOICE, tuple(sorted(MOUNTS)), "alt-az"),
    "deadband": (NUMBER, (0.05, 20), 0.5),
    "speed_deg_s": (NUMBER, (0.5, 180), 10),
    "release": _OFF,
    "park": _ANGLES,
    "park_below": (NUMBER, (-18, 45), -0.3),
    "stow": _ANGLES,
    "azimuth": _axis(90, 270),
    "elevation": _axis(0, 180),
    "hour_angle": _axis(-90, 90),
    "declination": _axis(-90, 90),
    "rotation": _axis(-90, 90),
    "axis_tilt": (NUMBER, (0, 90), 0),
    "axis_bearing": (NUMBER, (0, 360), 180),
    "ground_cover": (NUMBER, (0, 1), 0),
    "target": (CHOICE, ("sun", "mirror", "fixed"), "sun"),
    "direction": (NUMBERS, (-90, 360, 2, 2), None),
    "keep_out": (NUMBER, (0, 60), 10),
    "wind": (
        TABLE,
        {
            "pin": (INPUT, None, REQUIRED),
            "sensor": (CHOICE, ("switch", "pulse"), "switch"),
            "normally_closed": _OFF,
            "m_s_per_hz": (NUMBER, (0.01, 10), 0.667),
            "threshold_m_s": (NUMBER, (1, 60), 11),
            "calm_m_s": (NUMBER, (0.5, 60), None),
            "trigger_s": (WHOLE, (1, 60), 5),
            "hold_min": (NUMBER, (0, 1440), 30),
        },
        None,
    ),
}
_SWITCHED = {
    "name": _NAME,
    "active_low": _OFF,
    "random_min": (NUMBER, (0, 120), 0),
    "button_pin": (INPUT, None, None),
    "button_min": (NUMBER, (0.1, 10080), None),
}
_RELAY: dict = {
    "pin": _PIN,
    "on": (WINDOWS, None, []),
    "min_dwell_s": (NUMBER, (0, 3600), 0),
    "pulse_ms": (WHOLE, (10, 5000), None),
    "off_pin": (OUTPUT, None, None),
}
_SHUTTER: dict = {
    "up_pin": _PIN,
    "down_pin": _PIN,
    "travel_s": (NUMBER, (1, 600), REQUIRED),
    "down_travel_s": (NUMBER, (1, 600), None),
    "dead_time_ms": (WHOLE, (100, 10000), 1000),
    "open": (WINDOWS, None, ["00:00 to 24:00"]),
    "open_switch_pin": (INPUT, None, None),
    "closed_switch_pin": (INPUT, None, None),
    "normally_closed": _OFF,
    "shade": (
        TABLE,
        {
            "azimuth": (NUMBERS, (0, 360, 2, 2), REQUIRED),
            "min_elevation": (NUMBER, (0, 89), 10),
            "position": (WHOLE, (0, 100), 30),
        },
        None,
    ),
}
_RELAY.update(_SWITCHED)
_SHUTTER.update(_SWITCHED)
_BOARD = {
    "name": _NAME,
    "pins": (NUMBERS, (0, 48, 1, 49), REQUIRED),
    "led": (TEXT, (1, 8), None),
}
_SYSTEM = {"watchdog": _ON, "low_power": _OFF, "led": _ON, "led_pin": (OUTPUT, None, None)}

_PASSWORD = (TEXT, (0, 128), None)
_WIFI = {"ssid": (TEXT, (1, 32), REQUIRED), "password": _PASSWORD, "country": (TEXT, (2, 2), None)}
_MQTT = {
    "host": (TEXT, (1, 100), REQUIRED),
    "port": (WHOLE, (1, 65535), None),
    "user": (TEXT, (1, 128), None),
    "password": _PASSWORD,
    "tls": _OFF,
    "ca": (TEXT, (1, 4096), None),
    "keepalive_s": (WHOLE, (5, 600), 60),
    "name": (TEXT, (1, 40), None),
    "prefix": (TEXT, (1, 80), None),
    "fleet_topic": (TEXT, (1, 80), "sunward/fleet/tracker/set"),
    "discovery": _ON,
    "discovery_prefix": (TEXT, (1, 80), "homeassistant"),
}

SCHEMA: dict = {
    "version": (WHOLE, (VERSION, VERSION), REQUIRED),
    "checked": (TEXT, (8, 8), None),
    "board": (TABLE, _BOARD, REQUIRED),
    "site": (TABLE, _SITE, {}),
    "clock": (TABLE, _CLOCK, {}),
    "system": (TABLE, _SYSTEM, {}),
    "tracker": (TABLE, _TRACKER, None),
    "relay": (TABLES, (_RELAY, 16), []),
    "shutter": (TABLES, (_SHUTTER, 4), []),
    "wifi": (TABLE, _WIFI, None),
    "mqtt": (TABLE, _MQTT, None),
}
