"""The soak's test sites: every kind of output and input, with one of five kinds of tracker."""

from typing import Any

from .plant import DIMMER_LEVEL, OUTPUTS, RAMP_S, SHADED, VENETIAN_TILT

RIGS = ("servos", "potentiometer", "pulses", "timed", "one-switch")
OFF_DELAY_S = 600
# The longest that each input may take to come on: its on-delay, and its sensor's readings.
NOTICE_S = {"gale": 6, "wind": 8, "frost": 16, "bright": 124}
REACH_DEG = 120  # A motor's azimuth reaches this far each way from the noon sun.
GALE_M_S = 11

_ANEMOMETER = {"pin": 22, "m_s_per_hz": 1.25}
_DAY = "07:50 to 18:10"  # These times put the hourly inspections within the dimmer's ramps.
_INPUTS: list[dict[str, Any]] = [
    {"name": "gale", "sensor": "anemometer", **_ANEMOMETER, "above": GALE_M_S, "on_delay_s": 2},
    {"name": "frost", "sensor": "ds18b20", "pin": 21, "below": 0},
    {
        "name": "bright",
        "sensor": "analog",
        "pin": 27,
        "above": 60,
        "on_delay_s": 120,
        "valid": [2, 98],
    },
]
_PUMP = {"name": "pump", "pin": 13, "on": _DAY, "lock": {"when": "frost", "value": "off"}}
_TANK = {"name": "tank", "pin": 12, "on": _DAY, "level": DIMMER_LEVEL, "ramp_min": RAMP_S / 60}
_DOOR = {
    "name": "door",
    "up_pin": 2,
    "down_pin": 3,
    "open_switch_pin": 6,
    "closed_switch_pin": 7,
    "travel_s": 12,
    "open": _DAY,
    "lock": {"when": "frost", "value": "stop"},
}
_VENETIAN = {
    "name": "venetian",
    "up_pin": 8,
    "down_pin": 9,
    "travel_s": 20,
    "tilt_s": 2,
    "open": "07:00 to 21:00",
    "shade": {**SHADED, "when": "bright", "tilt": VENETIAN_TILT},
    "lock": {"when": "gale", "value": "open"},
}
_WIND = {**_ANEMOMETER, "threshold_m_s": GALE_M_S, "hold_min": OFF_DELAY_S // 60}
_WIND_LOCK = {"when": "gale", "value": "stow"}
# A Pico has three pins left for end switches, so the rigs share out the ways to use them.
_BOTH = {"first_switch_pin": 10, "last_switch_pin": 11}
_FIRST, _LAST = {"first_switch_pin": 28}, {"last_switch_pin": 28}
_CLOSED, _STOPS = {"normally_closed": True}, {"end_stops": True}
# These are each rig's keys for its azimuth and for its elevation.
_AXES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "potentiometer": (_FIRST | _CLOSED | _STOPS, {"pot_pin": 26, "pot": [10, 90]} | _BOTH | _STOPS),
    "pulses": (_BOTH, {"pulse_pin": 26, "counts": 200} | _LAST | _CLOSED | _STOPS),
    "timed": (_LAST | _STOPS, _BOTH | _CLOSED),
    # Its elevation stows 10° short of an end at which nothing would stop it.
    "one-switch": (_BOTH | _CLOSED, {"angle": [10, 100]} | _FIRST),
}
_LAG_MS = 60  # Commissioning would find this: the actuator's lag, less its mean coast.


def _motors(rig: str, noon_azimuth: int) -> dict[str, Any]:
    """Returns a tracker with a pulse-counting slew drive, and an actuator with `rig`'s feedback."""
    azimuth, elevation = _AXES[rig]
    return {
        "park": [noon_azimuth - REACH_DEG, 10],
        "stow": [noon_azimuth, 90],
        "wind": _WIND,
        "azimuth": {
            "drive": "motor",
            "run_pin": 16,
            "direction_pin": 17,
            "angle": [noon_azimuth - REACH_DEG, noon_azimuth + REACH_DEG],
            "travel_s": 30,
            "lag_ms": _LAG_MS,
            "duty": 0.03,
            "pulse_pin": 20,
            "counts": 480,
            **azimuth,
        },
        "elevation": {
            "drive": "motor",
            "forward_pin": 18,
            "reverse_pin": 19,
            "angle": [10, 90],
            "travel_s": 15,
            "lag_ms": _LAG_MS,
            "linkage": [[10, 493], [50, 632], [90, 745]],
            "duty": 0.015,
            **elevation,
        },
    }


def site_table(place: dict[str, Any], rig: str) -> dict[str, Any]:
    """Returns the contents of a site file for `place`, with the tracker `rig`, one of RIGS."""
    if rig not in RIGS:
        raise ValueError(f"a rig is one of {', '.join(RIGS)}")
    servos = rig == "servos"
    tracker = OUTPUTS["tracker"] if servos else _motors(rig, 180 * (place["latitude"] > 0))
    return {
        **OUTPUTS,
        "site": place,
        "input": [{**each, "off_delay_s": OFF_DELAY_S} for each in _INPUTS],
        "tracker": {**tracker, "lock": _WIND_LOCK} if rig in ("servos", "timed") else tracker,
        "relay": [*OUTPUTS["relay"], _PUMP],
        # End switches take the plain blind's pins.
        "shutter": [*(OUTPUTS["shutter"] if servos else ()), _DOOR, _VENETIAN],
        "dimmer": [_TANK],
    }
