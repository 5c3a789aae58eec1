"""The oracle's rules for motors and locks: interlocks, dead time, duty and refused commands."""

from collections.abc import Callable
from math import inf
from typing import Any

from sunward.config.output_pins import axes

from ..on_micropython.mishaps import COMMAND_S
from .axes import PERIOD_S, Axis
from .causes import Cause
from .plant import DEAD_TIME_S
from .rigs import NOTICE_S

LOCKS = {"pump": "frost", "door": "frost", "venetian": "gale", "tracker": "gale"}
_FORBIDDEN = {"pump": "frost", "door.up": "frost", "door.down": "frost", "venetian.down": "gale"}
_OTHER_WAY = {"up": "down", "down": "up", "forward": "reverse", "reverse": "forward"}
_DUTY_MARGIN_S = 0.2


class Works:
    """The oracle's model of the motors and locks. Times are seconds from the start of the run.

    `pins` holds each output's state by its name in the simulator's CSV. `fail` is called with a
    kind and a message for each broken rule.
    """

    def __init__(
        self, config: dict, pins: dict[str, Any], fail: Callable[[str, str], None]
    ) -> None:
        self.pins, self._fail = pins, fail
        self.causes = {name: Cause(name) for name in NOTICE_S}
        self.axes = {name: Axis(axis) for name, axis in axes(config) if "travel_s" in axis}
        self.commanded_s: dict[str, float] = {}  # until when a command may last
        self.troubled_s: dict[str, float] = {}  # when a fault was last injected into each part
        self.wrote_s = -inf
        self.worst_duty = 0.0  # the highest fraction of the duty limit used, outside a stow
        self._stopped_s: dict[str, float] = {}

    def runs(self, motor: str) -> bool:
        """Returns whether `motor` is powered in either direction."""
        return any(self.pins.get(f"{motor}.{way}") == "on" for way in _OTHER_WAY)

    def pass_time(self, from_s: float, to_s: float) -> None:
        """Checks that no pin was on, between the two times, while a lock forbade it."""
        for pin, name in _FORBIDDEN.items():
            if self.pins.get(pin) == "on":
                cause = self.causes[name]
                if max(from_s, cause.sure_from_s) < min(to_s, cause.sure_until_s):
                    self._fail("lock", f"{pin} was on in spite of {name}")

    def switch(self, now_s: float, pin: str, on: bool) -> None:
        """Checks interlocks, dead time and duty as a pin switches. Call before `pins` changes."""
        motor, _, way = pin.rpartition(".")
        if way not in _OTHER_WAY or on == (self.pins.get(pin) == "on"):
            return
        axis = self.axes.get(motor)
        if on:
            rested_s = now_s - self._stopped_s.get(motor, -inf)
            if self.runs(motor) or rested_s < DEAD_TIME_S - 0.002:
                self._fail("interlock", f"{pin} came on too soon")
            if axis and any(self.runs(other) for other in self.axes if other != motor):
                self._fail("interlock", f"{pin} came on while the other axis ran")
        else:
            self._stopped_s[motor] = now_s
        if axis:
            axis.switch(now_s, on)
            if not on and self.causes["gale"].state(now_s, 1) is False:
                ran_s = axis.ran_s(now_s - PERIOD_S)
                self.worst_duty = max(self.worst_duty, ran_s / axis.budget_s)
                if ran_s > axis.budget_s + _DUTY_MARGIN_S:
                    self._fail("duty", f"{motor} ran {ran_s:.1f} s of twenty minutes")

    def power(self, now_s: float, running: bool) -> None:
        """Records a boot or a power cut, and which axes a cut may have interrupted."""
        for cause in self.causes.values():
            cause.power(now_s, running)
        for name, axis in self.axes.items():
            # The firmware records a run on flash just before it starts, so a cut just after a write
            # may count as an interrupted run too.
            if not running and now_s - max(axis.stopped_s, self.wrote_s) < 1:
                axis.upset, self.troubled_s[name], axis.cut_s = True, now_s, now_s

    def act(self, now_s: float, action: str, details: list) -> None:
        """Records one of the scenario's actions: a sensor's value, a fault or a clock step."""
        if action == "measure":
            name, value = details
            broken = value is None or (name, value) == ("bright", 0)
            if name == "frost":
                holds = broken or value < 0  # A broken input counts as true for its locks.
            else:
                holds = value > {"gale": 11, "bright": 60}[name]
            self.causes[name].set(now_s, holds, broken)
        elif action in ("spoil", "move"):
            self.troubled_s[details[0]] = now_s
            if details[0] in self.axes:
                axis = self.axes[details[0]]
                axis.upset, axis.spoiled = True, details[2]
        elif action == "clock_step":
            # An override ends at a time of day, so a step back makes it last longer.
            for name, until_s in self.commanded_s.items():
                self.commanded_s[name] = until_s + max(0, -details[0]) * (until_s > now_s - 1000)

    def answer(self, now_s: float, name: str, error: str | None) -> None:
        """Checks the reply to a command, which must be refused if and only if a lock is engaged."""
        locked = self.causes[LOCKS[name]].state(now_s) if name in LOCKS else False
        if not error:
            self.commanded_s[name] = now_s + COMMAND_S
        if locked is not None and locked != bool(error and LOCKS.get(name, "?") in error):
            self._fail("command", f"{name} answered {error!r}, {'locked' if locked else 'free'}")
