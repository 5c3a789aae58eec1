"""Models of a shutter's motor and of an anemometer."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .board import Board


class ShutterMotor:
    """A shutter that follows its relays and works its end switches. 100 is fully open."""

    def __init__(self, board: "Board", settings: dict, position: float) -> None:
        self._board, self._settings, self._position = board, settings, position
        self._since_ms = 0
        self.jammed = False
        self._tilt = 100.0 if position == 100 else 0.0
        self._lifted = float(position > 0)  # the share of a roller's slats that hang apart
        board.watchers.append(self.update)
        for key, end in (("open_switch_pin", 100), ("closed_switch_pin", 0)):
            if key in settings:
                board.inputs[settings[key]] = lambda end=end: self._switch(end)  # type: ignore[misc]

    def update(self) -> None:
        """Brings the position up to date. It must be called before a relay changes."""
        board, settings = self._board, self._settings
        run_s, self._since_ms = (board.ms - self._since_ms) / 1000, board.ms
        on = int(not settings["active_low"])
        if board.levels.get(settings["up_pin"]) == on and not self.jammed:
            self._run(1, run_s, settings["travel_s"])
        if board.levels.get(settings["down_pin"]) == on and not self.jammed:
            self._run(-1, run_s, settings.get("down_travel_s", settings["travel_s"]))

    def _run(self, way: int, run_s: float, travel_s: float) -> None:
        """Runs for `run_s` seconds: up if `way` is 1, and down if it is -1.

        Going up, the slats turn, then lift apart, and then the bottom rises. Going down, they turn,
        then the bottom falls, and then they close up.
        """
        tilt_s = self._settings.get("tilt_s", 0)
        lift_s = self._settings.get("lift_s", 0) * travel_s / self._settings["travel_s"]
        stages = [
            ("_tilt", 100, tilt_s),
            ("_lifted", 1, lift_s),
            ("_position", 100, travel_s - tilt_s - lift_s),
        ]
        for name, whole, takes_s in stages if way > 0 else (stages[0], stages[2], stages[1]):
            left = whole - getattr(self, name) if way > 0 else getattr(self, name)
            if takes_s and run_s < left / whole * takes_s:
                setattr(self, name, getattr(self, name) + way * whole * run_s / takes_s)
                return
            setattr(self, name, whole * (way > 0))
            run_s -= left / whole * takes_s

    def look(self) -> list[float]:
        """The true position of the bottom and tilt of the slats, both in per cent."""
        return [self.position(), self._tilt]

    def position(self) -> float:
        """The true position, in per cent open."""
        self.update()
        return self._position

    def move_by_hand(self, position: float) -> None:
        """Puts the shutter at `position` without running its motor."""
        self.update()
        self._position, self._lifted = position, float(position > 0)

    def _switch(self, end: int) -> int:
        """The pin level of the end switch at the position `end`, which is 0 or 100."""
        self.update()
        there = self._position == end and (
            end or not self._lifted or not self._settings.get("lift_s")
        )
        return int(bool(there) == self._settings["normally_closed"])


def bounce(board: "Board", pin: int, level: int, at_us: int) -> None:
    """Takes `pin` to `level` as a reed contact would, with most of a millisecond of chatter.

    The first edge is `at_us` microseconds into the present millisecond.
    """
    for index, after_us in enumerate((0, 150, 300, 600, 800)):
        board.fine_us = at_us + after_us
        board.drive_input(pin, level ^ index & 1)
    board.fine_us = 0


class Anemometer:
    """A reed contact that closes once a turn, and bounces both as it closes and as it opens."""

    def __init__(self, board: "Board", pin: int, m_s_per_hz: float) -> None:
        self._board, self._pin, self._m_s_per_hz = board, pin, m_s_per_hz
        self.closed_share = 0.4  # the part of each turn for which the contact is closed
        self._period_us = self._next_us = self._last_us = 0
        self._closed = False

    def blow(self, speed_m_s: float) -> None:
        """Sets the wind speed, from now on."""
        self._period_us = round(1000000 * self._m_s_per_hz / speed_m_s) if speed_m_s else 0
        # A new token cancels the edge that was queued at the old speed.
        self._run = run = object()
        self._next_us = max(self._last_us + self._phase_us(), self._board.ms * 1000)
        if speed_m_s:
            self._board.at(self._next_us // 1000, lambda: self._turn(run))

    def _phase_us(self) -> int:
        """How long the contact stays in its present state, at the present speed."""
        return int(self._period_us * (self.closed_share if self._closed else 1 - self.closed_share))

    def _turn(self, run: object) -> None:
        if run is self._run:
            self._closed, self._last_us = not self._closed, self._next_us
            bounce(self._board, self._pin, int(not self._closed), self._next_us % 1000)
            self._next_us += self._phase_us()
            self._board.at(self._next_us // 1000, lambda: self._turn(run))
