"""Tries a board's hardware from the raw REPL, with or without Sunward on it."""

import json
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sunward.drivers.storage import STATE_FILE, VERSION

from ..paths import FIRMWARE_PACKAGE

_STILL_MS = 1000
_LONGEST_RUN_MS = 3600000
# A motor runs only while the PC keeps asking, so a pulled cable stops it.
_HELPERS = """
import json, os, sys, time
from machine import I2C, UART, Pin, Timer
deadman = Timer(-1 if sys.platform == 'rp2' else 0)
def keep_running(way):
    deadman.init(mode=Timer.ONE_SHOT, period=600, callback=lambda _: bridge.stop())
    bridge.run(way)
    time.sleep_ms(40)
    return time.ticks_ms(), sense(), [bool(end and end.active()) for end in ends]
def click(pin, low, ms):
    switch = Switch(pin, low)
    try:
        switch.set(True)
        time.sleep_ms(ms)
    finally:
        switch.set(False)
def listen(port, **settings):
    uart = UART(port, rxbuf=2048, **settings)
    time.sleep_ms(2200)
    return uart.read(uart.any() or 1) or b''
def stored(path):
    try:
        with open(path) as file:
            return file.read()
    except OSError:
        return ''
"""


@dataclass
class Travel:
    """One run of a motor.

    `first` and `last` are the position sensor's readings at its start and end: per cent for a
    potentiometer, or the pulses counted since the start.
    """

    seconds: float
    first: float
    last: float
    switch: int | None  # The end switch that stopped the run: 0 is the first and 1 the last.


class Workbench:
    """A board in the raw REPL, with the firmware's pin and motor drivers loaded into it."""

    def __init__(self, transport: Any) -> None:
        self._transport = transport
        for name in ("pins", "motor", "analog"):
            transport.exec(
                (FIRMWARE_PACKAGE / "drivers" / f"{name}.py").read_text(encoding="utf-8")
            )
        transport.exec(_HELPERS)

    def run(self, code: str) -> None:
        """Runs statements on the board."""
        self._transport.exec(code)

    def value(self, expression: str) -> Any:
        """Evaluates an expression on the board."""
        return self._transport.eval(f"({expression})")

    def readfrom_mem(self, address: int, register: int, count: int) -> bytes:
        """Reads like `machine.I2C`, so that the firmware's clock driver can run on the PC."""
        return bytes(self.value(f"bus.readfrom_mem({address}, {register}, {count})"))

    def state(self) -> dict[str, Any] | None:
        """The values in the board's state file, or None if it is missing or unreadable."""
        try:
            return dict(json.loads(self.value(f"stored({STATE_FILE!r})"))["values"])
        except (ValueError, KeyError, TypeError):
            return None

    def store(self, changes: dict[str, Any]) -> None:
        """Changes values in the board's state file. A value of None removes its key.

        An unreadable file is left as it is, so that the firmware can report it.
        """
        values = self.state()
        if values is not None or not self.value(f"stored({STATE_FILE!r})"):
            kept = {
                key: value for key, value in ((values or {}) | changes).items() if value is not None
            }
            text = json.dumps({"version": VERSION, "values": kept}, ensure_ascii=False)
            self.run(f"with open('{STATE_FILE}.new', 'w') as file: file.write({text!r})")
            self.run(f"os.rename('{STATE_FILE}.new', '{STATE_FILE}')")

    def wire_motor(self, axis: dict[str, Any], period_us: int) -> None:
        """Sets up the motor, end switches and position sensor of `axis` on the board."""
        steered = "run_pin" in axis
        keys = ("run_pin", "direction_pin") if steered else ("forward_pin", "reverse_pin")
        pins = ", ".join(f"Switch({axis[key]}, {axis['active_low']})" for key in keys)
        ends = (
            f"Contact({axis[key]}, {axis['normally_closed']})" if key in axis else "None"
            for key in ("first_switch_pin", "last_switch_pin")
        )
        sense = "lambda: 0"
        if "pot_pin" in axis:
            sense = f"Analog({axis['pot_pin']}).per_cent"
        elif "pulse_pin" in axis:
            sense = f"Counter(Contact({axis['pulse_pin']}).pin, {period_us}).take"
        self.run(f"bridge = Bridge({pins}, {steered}); ends = [{', '.join(ends)}]; sense = {sense}")
        self._counts, self._senses = "pulse_pin" in axis, sense != "lambda: 0"

    def travel(
        self, way: int, wait: Callable[[], Any] | None, most_ms: int = _LONGEST_RUN_MS
    ) -> Travel:
        """Runs the motor until `wait` returns, an end switch is pressed, or its sensor stops.

        `way` is 0 for reverse and 1 for forward.
        """
        done, results = threading.Event(), list[Travel | BaseException]()

        def drive() -> None:
            try:
                results.append(self._drive(way, done, most_ms))
            except BaseException as error:
                results.append(error)

        worker = threading.Thread(target=drive)
        worker.start()
        try:
            (wait or worker.join)()
        finally:
            done.set()
            worker.join()
        [result] = results
        if isinstance(result, BaseException):
            raise result
        return result

    def _drive(self, way: int, done: threading.Event, most_ms: int) -> Travel:
        began, first, before = self.value(
            "time.ticks_ms(), sense(), [bool(end and end.active()) for end in ends]"
        )
        reading = marked = first = 0 if self._counts else first
        ms = moved_ms = 0
        switch, history, step = None, [], 1 if self._counts else 0.15
        try:
            while not done.is_set() and ms < most_ms and switch is None:
                ticks, sensed, ends = self.value(f"keep_running({way})")
                ms, reading = (
                    (ticks - began) % (1 << 30),
                    reading + sensed if self._counts else sensed,
                )
                history.append((ms, reading))
                if abs(reading - marked) >= step:
                    marked, moved_ms = reading, ms
                if self._senses and ms - moved_ms > _STILL_MS:
                    # Noise can look like one more step, so the run is taken to have ended when
                    # the reading first came within a step of its final value.
                    ms = next(at for at, then in history if abs(reading - then) < step)
                    break
                # The switches may be swapped, so either one ends the run. The one behind the
                # motor is ignored while it is still pressed from the start.
                before = [was and (now or ms < 300) for was, now in zip(before, ends, strict=True)]
                switch = next(
                    (end for end in (0, 1) if ends[end] and (end == way or not before[end])), None
                )
        finally:
            # The motor needs time to coast to rest before it is read or reversed.
            self.run("bridge.stop(); time.sleep_ms(1000)")
        sensed = self.value("sense()")
        return Travel(ms / 1000, first, reading + sensed if self._counts else sensed, switch)
