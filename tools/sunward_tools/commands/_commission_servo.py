"""The part of `sunward commission` that finds a servo's direction, or its two end points."""

from typing import Any, NamedTuple

from sunward.config.schema import SERVO_KEYS

from ..device.workbench import Workbench
from ..errors import UserError
from ..site import values
from ._commission_prompts import Prompts, answer

_SHORTEST_US, _LONGEST_US = SERVO_KEYS["pulse_us"].limits[:2]
_LARGEST_STEP_US = 100  # This is about 9° on a common servo.
_FASTEST_DEG_S = 30
_FRAMES_PER_S = 50
_SMALLEST_TRAVEL_US = 50
_COMPASS = {0: "north", 90: "east", 180: "south", 270: "west"}
_ELEVATIONS = {0: "facing the horizon", 90: "facing straight up", 180: "leaning right over"}


class _Point(NamedTuple):
    """A pulse width, and the angle at which it puts the axis."""

    pulse_us: int
    angle: float


class _Abandoned(Exception):
    """The user gave up on this servo, or the `hold_when` contact came on."""


class _Mistake(Exception):
    """An answer that cannot be acted on. The message says what to do instead."""


class ServoTrial:
    """Tries the servo `axis`, which is at `path`, and puts the keys to change in `found`."""

    def __init__(
        self,
        bench: Workbench,
        prompts: Prompts,
        path: str,
        axis: dict[str, Any],
        found: dict[str, Any],
    ) -> None:
        self._bench, self._prompts, self._path, self._found = bench, prompts, path, found
        self._axis = axis
        self._low, self._high = sorted(axis.get("limits", axis["angle"]))
        (first_us, last_us), (first, last) = axis["pulse_us"], axis["angle"]
        self._us_per_deg = (last_us - first_us) / (last - first)
        middle = (self._low + self._high) / 2
        self._middle = _Point(round(first_us + (middle - first) * self._us_per_deg), middle)
        self._pulse_us = self._middle.pulse_us
        self._stride_us = 1

    def find_direction(self) -> None:
        """Makes one small move, and asks which way it went."""
        if not self._prompts.may_move(
            f"Send {self._path} to the middle of its range, at full speed, and then 10° on?"
        ):
            return
        first, last = self._axis["angle"]
        step = min(10, (self._high - self._low) / 2) * (1 if last > first else -1)
        self._bench.wire_servo(self._axis["pin"])
        try:
            self._jump(self._middle.pulse_us)
            self._jump(round(self._middle.pulse_us + step * self._us_per_deg))
        except _Abandoned:
            return
        finally:
            self._bench.release_servo()
        if self._prompts.way(self._path, self._axis["angle"]) == "r":
            self._found["angle"] = [last, first]

    def find_ends(self, speed_deg_s: float) -> None:
        """Lets the user step the servo to each end, and takes the pulse and the angle there."""
        if not self._prompts.may_move(
            f"Send {self._path} to the middle of its range, at full speed?"
        ):
            return
        us_per_s = min(speed_deg_s, _FASTEST_DEG_S) * abs(self._us_per_deg)
        self._stride_us = max(1, round(us_per_s / _FRAMES_PER_S))
        self._bench.wire_servo(self._axis["pin"])
        try:
            self._jump(self._middle.pulse_us)
            answer(
                f"It should stand at about {self._describe(self._middle.angle)}. If not, turn the "
                "base or refit the horn. Then press Enter. "
            )
            low = self._find_end(self._low, None)
            self._sweep(self._middle.pulse_us)
            self._record(low, self._find_end(self._high, low))
            self._sweep(self._middle.pulse_us)
        except _Abandoned:
            pass
        finally:
            self._bench.release_servo()

    def _describe(self, angle: float) -> str:
        """An angle, with what it looks like if that is easily said."""
        names = {"tracker.azimuth": _COMPASS, "tracker.elevation": _ELEVATIONS}.get(self._path, {})
        name = names.get(round(angle % 360)) if angle % 1 == 0 else None
        return f"{angle:g}° ({name})" if name else f"{angle:g}°"

    def _stop_if_held(self) -> None:
        if self._bench.held():
            self._prompts.say_held("Stopped")
            raise _Abandoned

    def _jump(self, pulse_us: int) -> None:
        self._stop_if_held()
        self._bench.jump_servo(pulse_us)
        self._pulse_us = pulse_us

    def _sweep(self, pulse_us: int) -> None:
        reached_us = self._bench.sweep_servo(self._pulse_us, pulse_us, self._stride_us)
        self._pulse_us = reached_us
        if reached_us != pulse_us:
            self._prompts.say_held("Stopped")
            raise _Abandoned

    def _find_end(self, wanted: float, other: _Point | None) -> _Point:
        """One end point. `other` is the opposite end, if that has been found."""
        print(
            f"Step {self._path} to {self._describe(wanted)}. If it buzzes or stops following "
            "before that, step back until it is quiet.\n"
            f"Type a step in µs, from -{_LARGEST_STEP_US} to +{_LARGEST_STEP_US}. Enter repeats "
            "the step, `ok` takes this end, and `q` skips this servo."
        )
        step_us = 0
        while True:
            typed = answer(f"  {self._pulse_us} µs: ")
            if typed in ("q", "quit"):
                raise _Abandoned
            try:
                if typed == "ok":
                    self._check_travel(other)
                    return _Point(self._pulse_us, self._ask_angle(wanted))
                if typed or not step_us:
                    step_us = 0  # After a mistake, Enter must not repeat an older step.
                    step_us = _read_step(typed)
                self._step(step_us)
            except _Mistake as error:
                print(f"  {error}")

    def _step(self, step_us: int) -> None:
        pulse_us = max(_SHORTEST_US, min(_LONGEST_US, self._pulse_us + step_us))
        if pulse_us == self._pulse_us:
            raise _Mistake(f"A pulse must be from {_SHORTEST_US} to {_LONGEST_US} µs.")
        self._sweep(pulse_us)

    def _check_travel(self, other: _Point | None) -> None:
        """Raises _Mistake unless the present pulse can be an end point."""
        travel_us = self._pulse_us - self._middle.pulse_us
        if abs(travel_us) < _SMALLEST_TRAVEL_US:
            raise _Mistake("It is still at the middle: step it to the end first.")
        if other and travel_us * (other.pulse_us - self._middle.pulse_us) > 0:
            raise _Mistake(
                f"The other end is on this side of {self._middle.pulse_us} µs: step the other way."
            )

    def _ask_angle(self, wanted: float) -> float:
        """The angle at which the axis stands, which is `wanted` unless it fell short."""
        middle = self._middle.angle
        while typed := answer(f"  At what angle does it stand? [{wanted:g}] "):
            try:
                angle = values.number(typed, -360, 720)
            except UserError as error:
                print(f"  The angle {error}.")
                continue
            if self._path == "tracker.azimuth" and 0 <= angle <= 360:
                # A compass says 272° where the site file counts -88°.
                angle += 360 * round((wanted - angle) / 360)
            if abs(angle - wanted) < abs(middle - wanted):
                return round(angle, 1) if angle % 1 else int(angle)
            print(f"  That is not near {wanted:g}°. The middle of the range is {middle:g}°.")
        return wanted

    def _record(self, low: _Point, high: _Point) -> None:
        ends = sorted((low, high))
        keys: dict[str, list] = {
            "pulse_us": [end.pulse_us for end in ends],
            "angle": [end.angle for end in ends],
        }
        if "limits" in self._axis:
            keys["limits"] = [max(self._low, low.angle), min(self._high, high.angle)]
        self._found |= {key: value for key, value in keys.items() if value != self._axis[key]}


def _read_step(text: str) -> int:
    """A step in microseconds. Raises _Mistake."""
    try:
        step_us = round(values.number(text, -_LARGEST_STEP_US, _LARGEST_STEP_US))
    except UserError:
        step_us = 0
    if not 0 < abs(step_us) <= _LARGEST_STEP_US:
        raise _Mistake(f"Type a step such as +20 or -{_LARGEST_STEP_US}, or ok, or q.")
    return step_us


def poses_within_reach(
    tracker: dict[str, Any], tried_axes: list[dict[str, Any]]
) -> dict[str, list[float]]:
    """The tracker's `park` and `stow` if they must change to lie within the axes' new ranges."""
    ranges = [sorted(axis.get("limits", axis["angle"])) for axis in tried_axes]
    nearest = {
        key: [
            max(low, min(high, angle))
            for angle, (low, high) in zip(tracker[key], ranges, strict=True)
        ]
        for key in ("park", "stow")
    }
    return {key: pose for key, pose in nearest.items() if pose != tracker[key]}
