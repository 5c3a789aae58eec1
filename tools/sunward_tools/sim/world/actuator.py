"""A model of a linear actuator or slew drive, with its lag, coasting and sensor noise."""

from math import acos, cos, degrees, radians, sqrt

from .plant import bounce

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .board import Board

# The default motor model. A scenario's "habits" replace any of these.
HABITS: dict = {
    "speeds": (965, 1030),  # in reverse and forward, per mille of the site file's speed
    "lag_ms": 60,  # from power on to the start of motion
    "coast_ms": 120,  # it runs on at half speed for this long after power off
    "closed_share": 0.35,  # the part of each pulse period for which the sensor is closed
    "noise_every": 7,  # one pulse in this many is followed by a spike of noise
}
# Positions are integers from 0 to _STROKE, because 32-bit floats would lose the small steps.
_STROKE = 100000000
_OVERTRAVEL = 2000000  # how far it can run past an end switch before it hits something


def _geometry(axis: dict, arms: "list | None") -> "Callable[[float], float]":
    """A function from a fraction of the stroke to the axis's angle, in degrees.

    The actuator is the third side of a triangle. `arms` are the lengths of the other two, and the
    angle between them at the first end. With no arms and no linkage, the angle is linear.
    """
    first, last = axis["angle"]
    if not arms and "linkage" in axis:
        arms = _measure(sorted(axis["linkage"]), first)
    if not arms:
        return lambda share: first + share * (last - first)
    a, b, hinge = arms

    def length(angle: float) -> float:
        return sqrt(a * a + b * b - 2 * a * b * cos(radians(hinge + angle - first)))

    def angle(share: float) -> float:
        now = length(first) + share * (length(last) - length(first))
        opened = degrees(acos(max(-1, min(1, (a * a + b * b - now * now) / (2 * a * b)))))
        return first - hinge + (opened if hinge > 0 else -opened)

    return angle


def _measure(readings: list, first: float) -> list:
    """The arms, as `_geometry` takes them, that fit three readings of angle and length.

    It uses bisection, which the firmware does not, so that a mistake there cannot cancel out.
    """
    angles, lengths = zip(readings[0], readings[len(readings) // 2], readings[-1])
    squares = [length * length for length in lengths]
    wanted = (squares[1] - squares[0]) / (squares[2] - squares[0])
    low, high = (0.0, 180.0 - angles[2] + angles[0])
    if squares[2] < squares[0]:
        low, high = low - 180, high - 180
    for _ in range(30):
        hinge = (low + high) / 2
        cosines = [cos(radians(hinge + angle - angles[0])) for angle in angles]
        if (cosines[1] - cosines[0]) / (cosines[2] - cosines[0]) < wanted:
            low = hinge
        else:
            high = hinge
    product = (squares[2] - squares[0]) / (cosines[0] - cosines[2])  # 2ab
    total = squares[0] + product * cosines[0]  # a² + b²
    long, short = sqrt(total + product), sqrt(max(0, total - product))
    return [(long + short) / 2, (long - short) / 2, hinge + first - angles[0]]


class Actuator:
    """One motor axis, with its end switches and its pulse sensor or potentiometer.

    It emits its true "angle" whenever its speed changes, and "damage" when it is misused. Faults
    are injected through the flags `jammed`, `broken` (its sensor), `reversed` (its motor's wires)
    and `welded` (its relay).
    """

    def __init__(
        self, board: "Board", name: str, axis: dict, per_cent: float, habits: dict
    ) -> None:
        self._board, self._name, self._axis = board, name, axis
        self._habits = dict(HABITS)
        self._habits.update(habits)
        self._angle = _geometry(axis, habits.get("arms"))
        self._at = int(per_cent * (_STROKE // 100))
        self._since_us = 0  # when it was at `_at`
        self._speed = 0  # in position units per second, and negative in reverse
        self._way = 0  # the direction in which it is powered: -1, 0 or 1
        self._edges = 0
        self._driven = 0  # the speed that it would have, were nothing in its way
        # Replacing these tokens cancels a queued change of speed, and queued sensor edges.
        self._order = self._motion = object()
        self.jammed = self.broken = self.reversed = self.welded = False
        self.pulses = 0
        board.listeners.append(self.update)
        for key, end in (("first_switch_pin", -1), ("last_switch_pin", 1)):
            if key in axis:
                board.inputs[axis[key]] = lambda end=end: self._switch(end)  # type: ignore[misc]
        if "pot_pin" in axis:
            board.analog[axis["pot_pin"]] = self._pot
        if "pulse_pin" in axis:
            self._closed = self._reed_closed(self._at)
            board.drive_input(axis["pulse_pin"], int(not self._closed))
        self._emit()

    def _emit(self) -> None:
        self._board.emit("angle", self._name, self._angle(self._at / _STROKE))

    def _on(self, key: str) -> bool:
        return self._board.levels.get(self._axis[key]) == (not self._axis["active_low"])

    def _wired_way(self) -> int:
        """The direction that the board's pins ask for: -1, 0 or 1."""
        if "run_pin" in self._axis:
            return self._on("run_pin") * (1 if self._on("direction_pin") else -1)
        if self._on("forward_pin") and self._on("reverse_pin"):
            self._board.emit("damage", self._name + " was driven both ways")
        return self._on("forward_pin") - self._on("reverse_pin")

    def update(self) -> None:
        """Starts or stops the motor to match its pins and fault flags. Call it when one changes."""
        board, habits = self._board, self._habits
        way = self._wired_way() * (-1 if self.reversed else 1) or self._way * self.welded
        if way != self._way:
            if way * self._speed < 0:
                board.emit("damage", self._name + " was reversed while it turned")
            self._way, self._order = way, object()
            order, travel_s = self._order, self._axis["travel_s"]
            if way < 0:
                travel_s = self._axis.get("reverse_travel_s", travel_s)
            speed = way * int(_STROKE // 1000 * habits["speeds"][way > 0] / travel_s)
            self._driven = 0 if way else self._driven // 2
            after_ms = habits["lag_ms" if way else "coast_ms"]
            board.at(board.ms + after_ms, lambda: self._drive(order, speed))
        self._set_speed()

    def _drive(self, order: object, speed: int) -> None:
        if order is self._order:
            self._driven = speed
            self._set_speed()

    def _now_at(self) -> int:
        at = self._at + self._speed * (self._board.ms * 1000 - self._since_us) // 1000000
        low, high = self._reach()
        return max(low, min(high, at))

    def _reach(self) -> tuple[int, int]:
        """The lowest and highest positions that it can physically reach."""
        beyond = 0 if self._axis["end_stops"] else _OVERTRAVEL
        return -beyond, _STROKE + beyond

    def _set_speed(self) -> None:
        board, at = self._board, self._now_at()
        end = self._reach()[self._driven > 0]
        speed = 0 if self.jammed or at == end else self._driven
        if speed != self._speed:
            if at == end and not self._axis["end_stops"]:
                board.emit("damage", self._name + " ran into its end")
            self._at, self._since_us, self._speed = at, board.ms * 1000, speed
            self._motion = motion = object()
            self._emit()
            if speed:
                board.at(board.ms + (end - at) * 1000 // speed + 1, self._set_speed)
                if "pulse_pin" in self._axis:
                    self._next_edge(motion, at)

    def _reed_closed(self, at: int) -> bool:
        return at * self._axis["counts"] % _STROKE < int(_STROKE * self._habits["closed_share"])

    def _next_edge(self, motion: object, at: int) -> None:
        """Queues the pulse sensor's next edge after the position `at`."""
        if self._reed_closed(at) != self._closed:
            # An edge was due just as the speed changed, and was cancelled with the old motion.
            self._edge(0)
        counts, width = self._axis["counts"], int(_STROKE * self._habits["closed_share"])
        turn = at * counts // _STROKE * _STROKE
        if self._speed > 0:
            edge = -(-(turn + (width if self._closed else _STROKE)) // counts)
        else:
            edge = (turn + (0 if self._closed else width) - 1) // counts
        low, high = self._reach()
        due_us = self._since_us + (edge - self._at) * 1000000 // self._speed

        def arrive() -> None:
            if motion is self._motion:
                self._edge(due_us % 1000)
                self._next_edge(motion, edge)

        if low <= edge <= high:
            self._board.at(due_us // 1000 + 1, arrive)

    def _edge(self, fine_us: int) -> None:
        board, pin = self._board, self._axis["pulse_pin"]
        self._closed, self._edges = not self._closed, self._edges + 1
        self.pulses += self._closed
        if not self.broken:
            bounce(board, pin, int(not self._closed), fine_us)
            if not self._closed and self._edges // 2 % self._habits["noise_every"] == 0:
                board.at(board.ms + 4, self._spike)

    def _spike(self) -> None:
        """Puts 40 microseconds of noise from the motor's brushes on the sensor's wire."""
        board, pin = self._board, self._axis["pulse_pin"]
        for board.fine_us, level in ((0, self._closed), (40, not self._closed)):
            board.drive_input(pin, int(level))
        board.fine_us = 0

    def _switch(self, end: int) -> int:
        """The pin level of the first end switch if `end` is -1, and of the last if it is 1."""
        at = self._now_at()
        pressed = at >= _STROKE - _STROKE // 1000 if end > 0 else at <= _STROKE // 1000
        return int(pressed == self._axis["normally_closed"])

    def _pot(self) -> float:
        first, last = self._axis["pot"]
        return 0 if self.broken else first + (last - first) * self.position() / 100

    def counted(self) -> bool:
        """Whether it is making pulses that the board has to count."""
        return bool(self._speed) and "pulse_pin" in self._axis

    def position(self) -> float:
        """The true position, in per cent of the stroke."""
        return self._now_at() / (_STROKE // 100)

    def look(self) -> list[float]:
        """The true position, in a list as `ShutterMotor.look` gives it."""
        return [self.position()]

    def move_by_hand(self, per_cent: float) -> None:
        """Puts the axis at `per_cent` of its stroke. The motor does not turn, so no pulse comes."""
        self._at, self._since_us, self._speed = (
            int(per_cent * (_STROKE // 100)),
            self._board.ms * 1000,
            0,
        )
        self._motion = object()
        self._emit()
        self._set_speed()
