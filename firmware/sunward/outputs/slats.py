"""A shutter whose slats move before its bottom does: a roller's lift, or a venetian's tilt."""

from .. import const
from ..schedule.following import position_and_tilt, with_tilt
from .shutter import Shutter

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..drivers.pins import Contact, Switch
    from ..schedule.plan import Plan
    from ..task import Context

_HERE = const(101)  # as a position: wherever it is
_NEAR_TILT = const(4)  # per cent


class Slatted(Shutter):
    """Any run first turns the slats: to closed (0) going down, and to level (100) going up.

    From closed, lifting the slats comes next, and counts as positions from 0 to 1.
    """

    def __init__(
        self,
        context: "Context",
        settings: dict,
        plan: "Plan",
        relays: "list[Switch]",
        ends: "list[Contact | None]",
    ) -> None:
        super().__init__(context, settings, plan, relays, ends)
        # In per cent of the travel time. Slats turn at one pace, even if it drops faster.
        self._lift = 100 * settings.get("lift_s", 0) / settings["travel_s"]
        self._turns = [1000 * settings.get("tilt_s", 0) / ms for ms in self._ms_per_cent]
        self._venetian = "tilt_s" in settings
        self.tilt: float | None = context.store.get(self.name + ".tilt")
        self._tilt_goal: int | None = None

    def parse(self, word: str) -> int | None:
        verb, _, number = word.partition(" ")
        if self._venetian and verb == "tilt" and number.isdigit() and int(number) <= 100:
            return with_tilt(_HERE, int(number))
        return super().parse(word)

    def commands(self) -> list[str]:
        return super().commands() + ["tilt 0 to 100"] * self._venetian

    def obey(self, word: str, seconds: int | None = None) -> None:
        """A position keeps the tilt, and a tilt the position. Only `close` shuts the slats too."""
        value = self.parse(word)
        if self._venetian and value is not None and value >= 0 and word != "close":
            position, tilt = position_and_tilt(value)
            was, was_tilt = position_and_tilt(-1 if self.value is None else self.value)
            if position == _HERE and was >= 0:
                position = was
            if tilt is None and was_tilt is None and self.tilt is not None and not self.moving:
                was_tilt = None if self.position == 100 else round(self.tilt)
            value = with_tilt(position, was_tilt if tilt is None else tilt)
        self.command(value, seconds)

    def _wanted(self, value: int) -> tuple[float | None, int | None]:
        """The position, and the tilt if one is to be set there."""
        position: float | None
        position, tilt = position_and_tilt(value)
        if position == _HERE:
            position = self.position
        if value == 0 and self._venetian:
            tilt = 0
        return position, None if position in (100, None) else tilt

    def busy(self) -> bool:
        if self.moving or self.value is None or self.value < 0:
            return self.moving
        position, tilt = self._wanted(self.value)
        if position != self.position or tilt is None:
            return position != self.position
        return self.tilt is None or abs(tilt - self.tilt) > _NEAR_TILT

    def _time(self, position: float, way: int) -> float:
        """From closed, in per cent of the travel time, with the turning of the slats left out."""
        each = (100 - self._turns[way] - self._lift) / 100
        return min(position, 1) * self._lift + position * each

    def _turning(self, way: int) -> float:
        """How much of the travel time the slats take, before a run that way moves the bottom."""
        tilt = 100 - 100 * way if self.tilt is None else self.tilt
        return abs(100 * way - tilt) / 100 * self._turns[way]

    def _route(self, value: int) -> tuple[int, float, float]:
        here, (position, tilt) = self.position, self._wanted(value)
        self._travels, self._tilt_goal = position != here, None
        if here is not None and tilt is not None and not self._travels:
            if self.tilt is None:
                return 0, here, self._turns[0]  # closing them is the way to know
            way, self._tilt_goal = int(tilt > self.tilt), tilt
            return way, here, abs(tilt - self.tilt) / 100 * self._turns[way]
        way, goal, distance = super()._route(int(position or 0))
        if here is not None:
            distance = self._turning(way) + abs(self._time(goal, way) - self._time(here, way))
        return way, goal, distance

    def _after(self, position: float | None, ran: float) -> float | None:
        way = self._way
        turning = self._turning(way)
        if not self.moving:  # while it runs, it is only being asked how far it has come
            self._turn(ran, turning)
        if position is None or not self._travels:
            return position
        if abs(ran) <= turning:
            # Fully open means level slats too, so one that has begun to turn them is not.
            return 99 if position == 100 and turning and not way else position
        time = self._time(position, way) + (ran - turning if way else ran + turning)
        first = self._time(1, way)
        if time < first and self._lift:
            return max(0.01, round(time / first, 2))
        return super()._after(0, (time - self._lift) / (first - self._lift))

    def _turn(self, ran: float, turning: float) -> None:
        way = self._way
        if self._venetian and abs(ran) >= 0.999 * turning:
            self.tilt = 100 * way
        elif self._venetian and self.tilt is not None:
            self.tilt = round(self.tilt + 100 * ran / self._turns[way])
        goal = self._tilt_goal
        if goal is not None and self.tilt is not None and abs(self.tilt - goal) <= 2 * _NEAR_TILT:
            self.tilt = goal  # a pass of the loop is a few per cent, so trying again would not help

    def _keep_position(self) -> None:
        super()._keep_position()
        if self._venetian:
            if self.position in (100, None):
                self.tilt = self.position
            self.context.store.put(self.name + ".tilt", self.tilt)

    def describe(self) -> dict:
        part = super().describe()
        if self._venetian:
            part["tilt"] = self.tilt
            if self.tilt is not None:
                part["published"].insert(0, ("tilt", int(self.tilt)))
        return part
