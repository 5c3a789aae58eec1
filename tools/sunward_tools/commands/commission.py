"""sunward commission"""

import argparse
import json
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from mpremote.transport import TransportExecError

from sunward.clock.nmea import NmeaReader
from sunward.config.output_pins import axes, switched_pins
from sunward.drivers.clock_chip import BUS_HZ, ClockChip

from ..device import port
from ..device.install import check_board
from ..device.workbench import Travel, Workbench
from ..site import load_site
from ._questions import ask, confirm
from .common import add_port, add_site, iso_utc

_BAUDS = (9600, 38400, 115200, 4800)
_NUDGE_MS = 1500
_UNANSWERED = "there is nobody to answer, so nothing more is moved"
_HOLD_AS_OVERRIDE = 3  # Releases up to 0.2 store a service hold as an override with this value.
# What a person sees as an axis's angle grows, and as it shrinks.
_TURNS = {
    "azimuth": ("clockwise, seen from above", "anticlockwise, seen from above"),
    "elevation": ("to face higher", "to face lower"),
    "hour_angle": ("towards the west", "towards the east"),
    "declination": ("towards the north", "towards the south"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the arguments of `sunward commission`."""
    add_site(parser)
    add_port(parser)


def _answer(question: str) -> str:
    return ask(question, _UNANSWERED)


def _agreed(question: str) -> bool:
    return confirm(question, _UNANSWERED)


def _held_for_service(state: dict[str, Any]) -> bool:
    """Whether the board's stored state has a commanded hold, in the form of any release."""
    override = state.get("tracker.override")
    if isinstance(override, list) and override[:1] == [_HOLD_AS_OVERRIDE]:
        return True
    return bool(state.get("tracker.hold") or state.get("tracker.hold-in-doubt"))


def _seen(question: str, answers: str = "yn") -> str:
    """Asks until the answer starts with a letter in `answers`, and returns that letter."""
    while (answer := _answer(f"{question} [{'/'.join(answers)}] ")[:1]) not in list(answers):
        pass
    return answer


class Visit:
    """Tries a site's hardware part by part, and asks the user before anything moves.

    `lines` gathers the keys that the site file should have, by section.
    """

    def __init__(self, bench: Workbench, config: dict[str, Any]) -> None:
        self._bench, self._config = bench, config
        self.lines: dict[str, dict[str, Any]] = {}
        for _, pin, active_low in switched_pins(config):
            bench.run(f"Switch({pin}, {active_low})")

    def walk(self) -> None:
        """Tries the clock chip, the GPS, the relays, the shutters and the tracker's axes."""
        config = self._config
        if config["clock"]["rtc"] != "none":
            print(f"Clock chip: {self._chip(config['clock'])}")
        if config["clock"]["gps"]:
            print(f"GPS: {self._gps(config['clock'])}")
        for relay in config["relay"]:
            self._relay(relay)
        for shutter in config["shutter"]:
            self._shutter(shutter)
        if "tracker" in config and self._clear_of_tracker():
            for path, axis in axes(config):
                (self._servo if "pin" in axis else self._motor)(path, dict(axis))

    def _hold_input(self) -> dict[str, Any] | None:
        """The settings of the input that `tracker.hold_when` names."""
        name = self._config["tracker"].get("hold_when")
        return next((each for each in self._config["input"] if each["name"] == name), None)

    def _clear_of_tracker(self) -> bool:
        """Asks about any hold that a person may be relying on, since the firmware is stopped."""
        hold_input = self._hold_input()
        if _held_for_service(self._bench.state() or {}):
            reason = "The tracker is held for service."
        elif hold_input and hold_input["sensor"] != "contact":
            reason = f"The tracker may be held by {hold_input['name']}, which is not read here."
        else:
            return True
        return _agreed(f"{reason} Is everybody clear of it?")

    def _may_move(self, question: str) -> bool:
        """Asks before a move of the tracker. A `hold_when` contact that is on overrules a yes."""
        if not _agreed(question):
            return False
        contact = self._hold_input()
        if not contact or contact["sensor"] != "contact":
            return True
        # The pause lets the pull-up charge a long wire.
        self._bench.run(
            f"hold = Contact({contact['pin']}, {contact['normally_closed']}); time.sleep_ms(20)"
        )
        if not self._bench.value("hold.active()"):
            return True
        print(
            f"Not moved: {contact['name']} holds the tracker. If its switch is not set to hold, "
            f"check the wire to GPIO{contact['pin']}."
        )
        return False

    def _chip(self, clock: dict[str, Any]) -> str:
        pins = f"sda=Pin({clock['sda']}), scl=Pin({clock['scl']})"
        try:
            self._bench.run(f"bus = I2C({clock['i2c']}, {pins}, freq={BUS_HZ})")
            return f"found, and says {iso_utc(ClockChip(self._bench, clock['rtc']).read())}."
        except ValueError as error:
            return f"found, but its time {error}. `sunward deploy` sets it."
        except (OSError, TransportExecError):
            return (
                "NOT FOUND. Check its power, SDA on "
                f"GPIO{clock['sda']} and SCL on GPIO{clock['scl']}."
            )

    def _gps(self, clock: dict[str, Any]) -> str:
        pins = f"rx=Pin({clock['gps_rx']}), tx=Pin({clock['gps_tx']})"
        for baud in dict.fromkeys((clock["gps_baud"], *_BAUDS)):
            reader = NmeaReader()
            fixes = reader.feed(
                self._bench.value(f"listen({clock['uart']}, baudrate={baud}, {pins})")
            )
            if fixes or reader.counts["no_fix"]:
                if baud != clock["gps_baud"]:
                    self.lines["[clock]"] = {"gps_baud": baud}
                return f"talks at {baud} baud, and " + (
                    "has a fix." if fixes else "has no fix yet: give it the sky."
                )
        return f"NOT HEARD. Check its power, and that its TX goes to GPIO{clock['gps_rx']}."

    def _click(self, output: dict[str, Any], key: str, ms: int) -> None:
        self._bench.run(f"click({output[key]}, {output['active_low']}, {ms}); time.sleep_ms(1000)")

    def _relay(self, relay: dict[str, Any]) -> None:
        name = relay["name"]
        if not _agreed(f"Switch {name} on for a second?"):
            return
        self._click(relay, "pin", relay.get("pulse_ms", 1000))
        if "pulse_ms" in relay:
            self._click(relay, "off_pin" if "off_pin" in relay else "pin", relay["pulse_ms"])
        if "off_pin" in relay:
            self._bench.store({f"{name}.latched": None})
        answer = _seen(
            "Did it click on and then off (y), off and then on (r), or not at all (n)?", "yrn"
        )
        if answer == "r" and "pulse_ms" not in relay:
            self._bench.run(f"Switch({relay['pin']}, {not relay['active_low']})")
            self.lines[f"[[relay]]    # {name}"] = {"active_low": not relay["active_low"]}
        elif answer != "y":
            print(
                f"Check GPIO{relay['pin']}, and that the relay board "
                "takes 3.3 V: see docs/boards.md."
            )

    def _shutter(self, shutter: dict[str, Any]) -> None:
        name = shutter["name"]
        if not _agreed(f"Run {name} up for a second, and then down for a second?"):
            return
        self._bench.store({f"{name}.position": None})
        for key in ("up_pin", "down_pin"):
            self._click(shutter, key, 1000)
        answer = _seen(
            "Did it go up and then down (y), down and then up (r), or not both ways (n)?", "yrn"
        )
        if answer == "r":
            swapped = {"up_pin": shutter["down_pin"], "down_pin": shutter["up_pin"]}
            self.lines[f"[[shutter]]    # {name}"] = swapped
        elif answer == "n":
            print(f"Check GPIO{shutter['up_pin']} and GPIO{shutter['down_pin']}, and active_low.")

    def _way(self, path: str, axis: dict[str, Any]) -> str:
        """Asks whether the axis turned towards its second angle: "y", "r" (reversed) or "n"."""
        name = path.removeprefix("tracker.")
        bearing = self._config["tracker"]["axis_bearing"]
        turns = _TURNS.get(name) or [
            f"to face bearing {(bearing + side) % 360:g}°" for side in (90, -90)
        ]
        right, wrong = turns if axis["angle"][1] > axis["angle"][0] else turns[::-1]
        answer = _seen(f"Did it turn {right} (y), {wrong} (r), or not at all (n)?", "yrn")
        if answer == "n":
            print("Check its supply and its wiring. If it stands at an end, try once more.")
        return answer

    def _servo(self, path: str, axis: dict[str, Any]) -> None:
        if not self._may_move(
            f"Send {path} to the middle of its range, at full speed, and then 10° on?"
        ):
            return
        (first_us, last_us), (first, last) = axis["pulse_us"], axis["angle"]
        low, high = sorted(axis.get("limits", axis["angle"]))
        middle, step = (low + high) / 2, min(10, (high - low) / 2) * (1 if last > first else -1)
        self._bench.run(f"servo = Servo({axis['pin']})")
        for angle in (middle, middle + step):
            pulse_us = round(first_us + (angle - first) * (last_us - first_us) / (last - first))
            self._bench.run(f"servo.write({pulse_us}); time.sleep_ms(1500)")
        self._bench.run("servo.write(0); time.sleep_ms(30)")
        if self._way(path, axis) == "r":
            self.lines[f"[{path}]"] = {"angle": [last, first]}

    def _motor(self, path: str, axis: dict[str, Any]) -> None:
        bench = self._bench
        if not self._may_move(
            f"Stand clear of {path}: it can crush a hand. Run it for {_NUDGE_MS / 1000:g} s?"
        ):
            return
        bench.store({f"{path}.position": None})
        bench.wire_motor(axis, 8000)
        bench.travel(1, None, _NUDGE_MS)
        answer = self._way(path, axis)
        if answer == "n" and self._may_move("Run it the other way?"):
            bench.travel(0, None, _NUDGE_MS)
            answer = self._way(path, {"angle": axis["angle"][::-1]})
        if answer == "n":
            return
        found = self.lines.setdefault(f"[{path}]", {})
        if answer == "r":
            found |= _reversed(axis)
            axis |= found
            bench.wire_motor(axis, 8000)
        self._measure(path, axis, found)

    def _measure(self, path: str, axis: dict[str, Any], found: dict[str, Any]) -> None:
        """Runs a motor to its first end, across and back, and puts what it measures in `found`."""
        if not (homing := self._run_to_end(axis, 0, "to its first end", None)):
            return
        if not (across := self._run_to_end(axis, 1, "to its other end", homing)):
            return
        if across.seconds < 2:
            print("It stopped at once, or its sensor gave nothing: check the sensor's wiring.")
            return
        found |= _stroke(axis, across)
        if not (back := self._run_to_end(axis, 0, "back again", across)):
            return
        found["reverse_travel_s"] = round(back.seconds, 1)
        if _seen(f"Is it at {axis['angle'][0]:g}° now?") == "y":
            self._bench.store({f"{path}.position": 0, f"{path}.motor": None})

    def _run_to_end(
        self, axis: dict[str, Any], end: int, where: str, previous: Travel | None
    ) -> Travel | None:
        """Runs to end 0 or 1. Returns None if that is declined, or the wrong switch is met."""
        if previous and axis["duty"] < 1:
            rest_min = previous.seconds * (1 / axis["duty"] - 1) / 60
            print(f"To keep to its duty, let it cool for {rest_min:.0f} min first.")
        if not self._may_move(f"Run it {where}, at {axis['angle'][end]:g}°?"):
            return None
        if axis["end_stops"] or ("first_switch_pin", "last_switch_pin")[end] in axis:
            prompt = "Press Enter the moment it stops."
        else:
            prompt = "NOTHING WILL STOP IT: press Enter at the end."
        travel = self._bench.travel(end, partial(_answer, f"{prompt} Enter also stops it. "))
        if travel.switch == 1 - end:
            print(
                "It came to the wrong end switch: swap first_switch_pin "
                "and last_switch_pin, and start again."
            )
            return None
        pulses = travel.last
        if "pulse_pin" in axis and pulses > 20:
            # The pulse period is now known, so the counter's noise filter can be set to suit it.
            self._bench.wire_motor(axis, int(travel.seconds * 1e6 / pulses))
        return travel


def _stroke(axis: dict[str, Any], across: Travel) -> dict[str, Any]:
    """The site file's keys that follow from one run from end to end."""
    keys: dict[str, Any] = {"travel_s": round(across.seconds, 1)}
    if "pot_pin" in axis:
        keys["pot"] = [round(across.first, 1), round(across.last, 1)]
    elif "pulse_pin" in axis:
        keys["counts"] = round(across.last)
    return keys


def _reversed(axis: dict[str, Any]) -> dict[str, Any]:
    """The keys to change for a motor that runs the wrong way."""
    if "forward_pin" in axis:
        return {"forward_pin": axis["reverse_pin"], "reverse_pin": axis["forward_pin"]}
    changes = {"angle": axis["angle"][::-1]}
    if "first_switch_pin" in axis and "last_switch_pin" in axis:
        changes |= {
            "first_switch_pin": axis["last_switch_pin"],
            "last_switch_pin": axis["first_switch_pin"],
        }
    return changes


def _print_changes(site: Path, lines: dict[str, dict[str, Any]]) -> None:
    changed = {section: keys for section, keys in lines.items() if keys}
    print(f"\nPut these lines into {site}:" if changed else f"\nNothing to change in {site}.")
    for section, keys in changed.items():
        print(f"\n{section}")
        for key, value in keys.items():
            print(f"{key} = {json.dumps(value)}")


def run(args: argparse.Namespace) -> None:
    """Tries each part of a site's hardware with the user, and prints the lines to change."""
    site = load_site(args.site, whole_year=False)
    name = port.find(args.port)
    with port.connect(name) as transport:
        print(f"{name}: {check_board(transport, site.profile)}")
        visit = Visit(Workbench(transport), site.config)
        try:
            visit.walk()
        finally:
            # What was measured is printed even after a Ctrl-C.
            _print_changes(args.site, visit.lines)
            print("\nThe board is STOPPED, with its outputs off, until you run `sunward deploy`.")
            with suppress(OSError, port.TransportError):
                transport.exit_raw_repl()
