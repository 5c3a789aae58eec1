"""A drive with motors among its axes: one runs at a time, and each finds an end once a night."""

from .. import const
from .drive import Drive
from .motor import Motor

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from .tracker import Tracker

_DARK_DEG = const(-3)  # a camera may sweep the sky from here on
_MIDNIGHT_S = const(3600)  # with no night, it homes within this long after solar midnight


class MotorDrive(Drive):
    """A leg's angle may be None, which sends a motor to find an end."""

    tracker: "Tracker"
    axes: "list[Any]"

    def __init__(self, axes: "list[Any]", speed_deg_s: float, release: bool) -> None:
        super().__init__(axes, speed_deg_s, release)
        self.motors = [axis for axis in axes if isinstance(axis, Motor)]
        self._leg: tuple | None = None
        self._doing = ""

    def step(self, ms: int) -> int:
        legs, doing = self.legs, self.tracker.doing
        if doing == "stow" and (self.tracker.lock or not self.tracker.override):
            doing = "wind stow"  # whatever a lock or the fleet stows it for is as urgent
        for motor in self.motors:
            if motor.run:
                wait_ms = motor.advance(ms, bool(legs) and legs[0] is self._leg)
                if wait_ms:
                    return wait_ms
            if doing != self._doing and doing == "wind stow":
                motor.forgive()
        self._doing = doing
        while legs and ms >= self._next_ms:
            self._leg = index, angle = legs[0]
            motor = self.axes[index]
            if motor not in self.motors:
                break
            if self._release and self.holding:
                self.stop_pulses()
            # While one axis cannot follow, the other must not fidget to make up for it.
            idle = doing == "track" and any(
                each.waiting for each in self.motors if each is not motor
            )
            started = motor.start(angle, self.tracker.deadband * idle, doing == "wind stow")
            if started:
                return int(started)
            legs.pop(0)
            if started is None and not self.tracker.parks and doing != "wind stow":
                legs.clear()  # the rest of a way round the sun is safe only after this leg
        for motor in self.motors:
            motor.call_off()
        return super().step(ms)

    def prepare(self, seen: tuple[float, float]) -> bool:
        """Sends a motor to an end if that is due, and says whether it did."""
        tracker = self.tracker
        now, sun = tracker.context.clock.now, tracker.context.sun
        assert now and sun
        _, elevation = seen
        night, since_noon_s = divmod(now + round(sun.longitude * 240) - 43200, 86400)
        dark = elevation < (min(0, tracker.settings["park_below"]) if tracker.parks else _DARK_DEG)
        due = dark or (tracker.parks and 0 <= since_noon_s - 43200 < _MIDNIGHT_S)
        for motor in self.motors:
            motor.night = night if due else None
            if due and motor.homes and motor.stroke.homed != night and not motor.given_up():
                self.legs.append((self.axes.index(motor), None))  # type: ignore[arg-type]
                return True
        return False

    def commanded(self, word: str) -> bool:
        """Hears of each command. Takes "at", then an angle for each axis, and says if it did."""
        if word.startswith("at "):
            self._tell(word[3:].replace(",", " ").split())
        for motor in self.motors:
            motor.forgive()
        return word.startswith("at ")

    def _tell(self, words: list[str]) -> None:
        try:
            angles = [float(word) for word in words]
        except ValueError:
            angles = []
        if len(angles) != len(self.axes):
            raise ValueError("'at' takes an angle for each axis, such as 'at 0' or 'at 180,45'")
        told = [
            (self.axes[i], angles[i]) for i in range(len(angles)) if self.axes[i] in self.motors
        ]
        for motor, angle in told:
            low, high = sorted(motor.stroke.angle(end) for end in (0, 1))
            if motor.run or not low - 0.01 <= angle <= high + 0.01:
                raise ValueError("%s is running, or cannot be at %g" % (motor.name, angle))
        for motor, angle in told:
            motor.tell(angle)
        self.legs = []

    def safe(self) -> None:
        try:
            super().safe()
        finally:
            for motor in self.motors:
                motor.safe()
