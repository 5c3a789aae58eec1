"""The soak's test sites: every kind of output and input, with one of four kinds of tracker."""

from typing import Any

from .plant import DIMMER_LEVEL, OUTPUTS, RAMP_S, SHADED, VENETIAN_TILT

RIGS = ("servos", "potentiometer", "pulses", "timed")
OFF_DELAY_S = 600
# The longest that each input may take to come on: its on-delay, and its sensor's readings.
NOTICE_S = {"gale": 6, "frost": 16, "bright": 124}
REACH_DEG = 120  # A motor's azimuth reaches this far each way from the noon sun.

_DAY = "07:50 to 18:10"  # These times put the hourly inspections within the dimmer's ramps.
_INPUTS: list[dict[str, Any]] = [
    {"name": "gale", "sensor": "anemometer", "pin": 22, "above": 11, "on_delay_s": 2},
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
_FEEDBACK: dict[str, dict[str, Any]] = {
    "potentiometer": {"pot_pin": 26, "pot": [10, 90]},
    "pulses": {"pulse_pin": 28, "counts": 200},
    "timed": {},
}


def _motors(rig: str, noon_azimuth: int) -> dict[str, Any]:
    """Returns a tracker with a pulse-counting slew drive, and an actuator with `rig`'s feedback."""
    return {
        "park": [noon_azimuth - REACH_DEG, 10],
        "stow": [noon_azimuth, 90],
        "azimuth": {
            "drive": "motor",
            "run_pin": 16,
            "direction_pin": 17,
            "angle": [noon_azimuth - REACH_DEG, noon_azimuth + REACH_DEG],
            "travel_s": 30,
            "duty": 0.03,
            "end_stops": True,
            "pulse_pin": 20,
            "counts": 480,
        },
        "elevation": {
            "drive": "motor",
            "forward_pin": 18,
            "reverse_pin": 19,
            "angle": [10, 90],
            "travel_s": 15,
            "end_stops": True,
            "linkage": [[10, 493], [50, 632], [90, 745]],
            "duty": 0.015,
            **_FEEDBACK[rig],
        },
    }


def site_table(place: dict[str, Any], rig: str) -> dict[str, Any]:
    """Returns the contents of a site file for `place`, with the tracker `rig`, one of RIGS."""
    if rig not in RIGS:
        raise ValueError(f"a rig is one of {', '.join(RIGS)}")
    tracker = OUTPUTS["tracker"] if rig == "servos" else _motors(rig, 180 * (place["latitude"] > 0))
    return {
        **OUTPUTS,
        "site": place,
        "input": [{**each, "off_delay_s": OFF_DELAY_S} for each in _INPUTS],
        "tracker": {**tracker, "lock": {"when": "gale", "value": "stow"}},
        "relay": [*OUTPUTS["relay"], _PUMP],
        "shutter": [*OUTPUTS["shutter"], _DOOR, _VENETIAN],
        "dimmer": [_TANK],
    }
