"""The oracle's model of the motors and locks, and its rules for interlocks, duty and commands."""

from collections.abc import Callable
from math import inf
from typing import Any

from sunward.config.output_pins import axes

from ..on_micropython.mishaps import COMMAND_S
from ..on_micropython.motor_faults import SERVICE_IDS
from . import allowances as allow
from .axes import PERIOD_S, Axis
from .causes import Cause
from .drives import Drive
from .excuses import Excuses
from .plant import DEAD_TIME_S
from .rigs import GALE_M_S, NOTICE_S
from .service import Service
from .stow import Stow

LOCKS = {"pump": "frost", "door": "frost", "venetian": "gale", "tracker": "gale"}
_FORBIDDEN = {"pump": "frost", "door.up": "frost", "door.down": "frost", "venetian.down": "gale"}
_OTHER_WAY = {"up": "down", "down": "up", "forward": "reverse", "reverse": "forward"}
_BRIGHT_PER_CENT = 60


class Works:
    """The oracle's model of the motors and locks. Times are seconds from the start of the run.

    `pins` holds each output's state by its name in the simulator's CSV. `fail` is called with a
    kind and a message for each broken rule.
    """

    def __init__(
        self,
        config: dict,
        pins: dict[str, Any],
        fail: Callable[[str, str], None],
        chip: str = "RP2040",
    ) -> None:
        self.pins, self._fail = pins, fail
        tracker = config.get("tracker", {})
        self.locks = {name: LOCKS[name] for name in LOCKS if name != "tracker" or "lock" in tracker}
        self.causes = {name: Cause(name) for name in NOTICE_S}
        self.excuses, self.service = Excuses(), Service(fail)
        self.axes = {name: Axis(axis, chip) for name, axis in axes(config) if "travel_s" in axis}
        self._drives = {
            name: Drive(name, axis, self.excuses, fail) for name, axis in self.axes.items()
        }
        self.stow = Stow(
            list(self._drives.values()),
            tracker.get("stow", []),
            self.causes["wind"],
            self.service,
            fail,
        )
        self._wired = {
            pin: drive
            for drive in self._drives.values()
            for pin in (drive.axis.sensor_pin, *drive.axis.switches)
        }
        self.commanded_s: dict[str, float] = {}  # until when a command may last
        self.wrote_s = -inf
        self.worst_duty = 0.0  # the highest fraction of the duty limit used, outside a stow
        self._stopped_s: dict[str, float] = {}
        self._running, self._wind_m_s = False, 0.0

    def runs(self, motor: str) -> bool:
        """Returns whether `motor` is powered in either direction."""
        return any(self.pins.get(f"{motor}.{way}") == "on" for way in _OTHER_WAY)

    def pass_time(self, from_s: float, to_s: float) -> None:
        """Checks the locks, a hold and a stow between two times, in which no pin changed."""
        for pin, name in _FORBIDDEN.items():
            if self.pins.get(pin) == "on":
                cause = self.causes[name]
                if max(from_s, cause.sure_from_s) < min(to_s, cause.sure_until_s):
                    self._fail("lock", f"{pin} was on in spite of {name}")
        if self._running:
            self.stow.pass_time(from_s, to_s)
        for name, drive in self._drives.items():
            drive.pass_time(from_s, to_s, self._running, self._wind_m_s)
            if drive.axis.on_since_s is not None:
                self.service.motor_ran(name, from_s, to_s)
        if self._running:
            self.excuses.pass_time(from_s, to_s)

    def switch(self, now_s: float, pin: str, on: bool) -> None:
        """Checks interlocks, dead time and duty as a pin switches. Call before `pins` changes."""
        motor, _, way = pin.rpartition(".")
        if way not in _OTHER_WAY or on == (self.pins.get(pin) == "on"):
            return
        drive = self._drives.get(motor)
        if on:
            rested_s = now_s - self._stopped_s.get(motor, -inf)
            if self.runs(motor) or rested_s < DEAD_TIME_S - 0.002:
                self._fail("interlock", f"{pin} came on too soon")
            if drive and any(self.runs(other) for other in self.axes if other != motor):
                self._fail("interlock", f"{pin} came on while the other axis ran")
            self.excuses.ran(now_s, motor)
            self._expect_writes(now_s)
        else:
            self._stopped_s[motor] = now_s
        if drive:
            drive.switch(now_s, on, way == "forward")
        if drive and not on:
            self.service.motor_stopped()
            self._check_duty(now_s, motor)

    def _check_duty(self, now_s: float, motor: str) -> None:
        axis = self.axes[motor]
        if self.causes["wind"].state(now_s, allow.SETTLE_S) is False:
            ran_s = axis.ran_s(now_s - PERIOD_S)
            self.worst_duty = max(self.worst_duty, ran_s / axis.budget_s)
            if ran_s > axis.budget_s + allow.DUTY_MARGIN_S:
                self._fail("duty", f"{motor} ran {ran_s:.1f} s of twenty minutes")

    def power(self, now_s: float, running: bool) -> None:
        """Records a boot or a power cut, and which axes a cut may have interrupted."""
        self._running = running
        for cause in self.causes.values():
            cause.power(now_s, running)
        self.excuses.power(now_s, running)
        self.service.power(now_s, running)
        self._expect_writes(now_s)
        for drive in self._drives.values():
            # The firmware records a run on flash just before it starts, so a cut just after a write
            # may count as an interrupted run too. So may one before a switch has become steady.
            unsettled = now_s < drive.axis.stopped_s + allow.AT_END_S
            if not running and (unsettled or now_s < self.wrote_s + 1):
                drive.axis.cut_s = now_s
                drive.lose_track(now_s)

    def _expect_writes(self, now_s: float) -> None:
        for drive in self._drives.values():
            drive.expect_writes(now_s)

    def wrote(self, now_s: float) -> None:
        """Records a write of the board's state."""
        self.wrote_s = now_s
        for drive in self._drives.values():
            drive.wrote(now_s)

    def fault(self, now_s: float, text: str) -> None:
        """Checks that a fault which the board shows has a cause that can produce it."""
        if not self.excuses.covers(now_s, text):
            self._fail("alarm", text)

    def unavoidable(self, now_s: float, damage: str) -> bool:
        """Returns whether no software could have prevented `damage`, as the simulator words it."""
        drive = self._drives.get(damage.partition(" ")[0])
        if drive:
            return drive.unavoidable(now_s, damage)
        # A write can lose no pulses that are not reaching the board.
        silent = any(axis.moving and axis.sensor_cut for axis in self.axes.values())
        return silent and "while pulses came" in damage

    def act(self, now_s: float, action: str, details: list) -> None:
        """Records one of the scenario's actions: weather, a fault, a request or a clock step."""
        if action in ("measure", "wind"):
            self._expect_writes(now_s)
            self._weather(now_s, *(["gale"] * (action == "wind") + details))
        elif action == "send" and self._running and details[0]["do"] != "status":
            self._expect_writes(now_s)
            self.service.send(now_s, details[0])
        elif action == "clock_step":
            # An override ends at a time of day, so a step back makes it last longer.
            for name, until_s in self.commanded_s.items():
                self.commanded_s[name] = until_s + max(0, -details[0]) * (until_s > now_s - 1000)
        elif action in ("spoil", "move", "weld", "free", "cut", "mend", "glitch"):
            drive = self._drives.get(details[0]) or self._wired.get(details[0])
            if drive:
                _spoil_axis(now_s, drive, action, details)
            else:
                self._spoil_door(now_s, action, details)

    def _weather(self, now_s: float, name: str, value: Any) -> None:
        broken = value is None or (name, value) == ("bright", 0)
        self.excuses.set(now_s, name, "broken input", broken)
        if name == "gale":
            self._wind_m_s = value
            for each in ("gale", "wind"):
                self.causes[each].set(now_s, value > GALE_M_S, False)
        elif name == "frost":
            # A broken input counts as true for its locks.
            self.causes[name].set(now_s, broken or value < 0, broken)
        else:
            self.causes[name].set(now_s, value > _BRIGHT_PER_CENT, broken)

    def _spoil_door(self, now_s: float, action: str, details: list) -> None:
        if action == "spoil":
            self.excuses.set(now_s, "door", "door jam", details[2])
        elif action == "move":
            self.excuses.happen(now_s, "door", "door moved")
        elif action == "glitch":
            self.excuses.happen(now_s, "door", "door switch glitch", details[1] / 1000)
        else:
            self.excuses.set(now_s, "door", "door switch cut", action == "cut")

    def answer(self, now_s: float, name: str, error: str | None) -> None:
        """Checks the reply to a command, which only a lock or a hold may refuse, and must."""
        output = "tracker" if name in SERVICE_IDS else name
        locked = self.causes[self.locks[output]].state(now_s) if output in self.locks else False
        held = self.service.held(now_s) if output == "tracker" else False
        if name in ("hold", "let go") or (name == "release" and held is not False):
            locked = held = None if name == "release" and not held else False
        reasons = ["held"] * (held is not False) + [LOCKS.get(output, "?")] * (locked is not False)
        if error and not any(reason in error for reason in reasons):
            self._fail("command", f"{name} was refused without cause: {error}")
        elif not error and (locked or held) and name != "release":
            self._fail("command", f"{name} was accepted through a {'hold' if held else 'lock'}")
        if error:
            return
        if name in ("jog", output):
            self.commanded_s[output] = now_s + COMMAND_S
        if output == "tracker":
            calm = self.causes["wind"].state(now_s, allow.SETTLE_S) is False
            self.service.accept(now_s, name, calm and any(map(self.runs, self.axes)))
        if name in ("tracker", "release"):
            for axis in self.axes:
                self.excuses.commanded(now_s, axis)


def _spoil_axis(now_s: float, drive: Drive, action: str, details: list) -> None:
    """Passes one of the scenario's actions on to the `drive` that it acts on."""
    if action == "spoil" and details[1] == "jammed":
        drive.jam(now_s, details[2])
    elif action == "spoil" and drive.axis.sensor_pin is not None:
        drive.cut(now_s, drive.axis.sensor_pin, details[2])
    elif action in ("cut", "mend"):
        drive.cut(now_s, details[0], action == "cut")
    elif action == "glitch":
        drive.glitch(now_s, details[0], details[1] / 1000)
    elif action == "weld":
        drive.weld(now_s, True)
    elif action == "free":
        drive.weld(now_s, False)
        drive.jam(now_s, False)
