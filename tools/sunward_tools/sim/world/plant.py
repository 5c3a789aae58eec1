"""The things that a board's pins move, and that move its pins."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .board import Board


class ShutterMotor:
    """Turns relay levels into a position in per cent, and that into end-switch levels."""

    def __init__(self, board: "Board", settings: dict, position: float) -> None:
        self._board, self._settings, self._position = board, settings, position
        self._since_ms = 0
        self.jammed = False
        board.watchers.append(self.update)
        for key, end in (("open_switch_pin", 100), ("closed_switch_pin", 0)):
            if key in settings:
                board.inputs[settings[key]] = lambda end=end: self._switch(end)  # type: ignore[misc]

    def update(self) -> None:
        board, settings = self._board, self._settings
        run_s, self._since_ms = (board.ms - self._since_ms) / 1000, board.ms
        on = int(not settings["active_low"])
        if board.levels.get(settings["up_pin"]) == on and not self.jammed:
            self._position = min(100, self._position + 100 * run_s / settings["travel_s"])
        if board.levels.get(settings["down_pin"]) == on and not self.jammed:
            travel_s = settings.get("down_travel_s", settings["travel_s"])
            self._position = max(0, self._position - 100 * run_s / travel_s)

    def _switch(self, end: int) -> int:
        self.update()
        return int((self._position == end) == self._settings["normally_closed"])


class Anemometer:
    """A reed contact that closes once a turn, and bounces."""

    def __init__(self, board: "Board", pin: int, m_s_per_hz: float) -> None:
        self._board, self._pin, self._m_s_per_hz = board, pin, m_s_per_hz
        self._period_ms = 0
        self._turning = False

    def blow(self, speed_m_s: float) -> None:
        self._period_ms = round(1000 * self._m_s_per_hz / speed_m_s) if speed_m_s else 0
        if not self._turning:
            self._turn()

    def _edge(self) -> None:
        handler = self._board.interrupts.get(self._pin)
        if handler:
            handler()

    def _turn(self) -> None:
        board = self._board
        self._turning = bool(self._period_ms)
        if self._turning:
            self._edge()
            board.at(board.ms + 1, self._edge)
            board.at(board.ms + self._period_ms, self._turn)
