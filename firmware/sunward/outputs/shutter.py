"""A shutter or door: a motor on two relays, positioned by time."""

from .. import const
from .output import Output

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..drivers.pins import Contact, Switch
    from ..schedule.plan import Plan
    from ..task import Context

_STAY = const(-1)
_DOWN = const(0)
_UP = const(1)
_OVERRUN = const(0.1)  # of the travel: at an end, this takes up whatever the timing has got wrong
_SWITCH_POLL_MS = const(20)
_REST_POLL_MS = const(1000)
_CONFIRM_MS = const(50)  # a long wire outdoors picks up spikes
_SWITCH_REACH = const(5)  # a switch may stay pressed for this many per cent from its end
_PUT_BACK_MS = const(300000)  # whoever moved it may still have a hand in it
_RETRY_MS = (300000, 900000, 3600000)
_BY_HAND = "was moved by hand, or a switch has failed"
_BOTH = "both end switches are active"


class Shutter(Output):
    """`position` is per cent open, or None when it is not known. Pairs are (down, up).

    The stored position is erased before each run and written after it, so after a reset it is
    either right or absent.
    """

    kind = "shutter"
    entity = "cover"
    words = {"close": 0, "open": 100, "stop": _STAY}

    def __init__(
        self,
        context: "Context",
        settings: dict,
        plan: "Plan",
        relays: "list[Switch]",
        ends: "list[Contact | None]",
    ) -> None:
        super().__init__(context, settings["name"], plan)
        self._relays, self._ends = relays, ends
        travels_s = settings.get("down_travel_s", settings["travel_s"]), settings["travel_s"]
        self._ms_per_cent = [10 * travel_s for travel_s in travels_s]
        self._dead_ms = settings["dead_time_ms"]
        self._key = self.name + ".position"
        self.position: float | None = context.store.get(self._key)
        self.position = self._sensed()  # it may have been moved while the power was off
        self._way = _DOWN
        self._goal = 0
        self._for: int | None = None  # the wanted value behind the present run
        self._failed: int | None = None  # a wanted value that must wait until `_retry_ms`
        self._retry_ms: int | None = None
        self._tries = 0
        self._suspect = self._left_switch = False
        self._began_ms = self._end_ms = 0
        self._free_ms = context.clock.ms + self._dead_ms  # it may have been running at the reset

    def obey(self, word: str, seconds: int | None = None) -> None:
        if word.isdigit() and int(word) <= 100:
            self.command(int(word), seconds)
        else:
            super().obey(word, seconds)

    def command(self, value: int | None, seconds: int | None = None) -> None:
        self._believe()
        self._failed = None
        super().command(value, seconds)

    def press(self, seconds: int | None) -> None:
        """Stops it if it is running; otherwise sends it the other way."""
        closing = self.position == 100 or (self.position != 0 and self._way == _UP)
        self.command(_STAY if self.moving else 0 if closing else 100, seconds)

    def _at_end(self, way: int) -> bool:
        end = self._ends[way]
        return bool(end and end.active())

    def _sensed(self) -> float | None:
        """The remembered position, as far as the end switches bear it out."""
        position = self.position
        for way in (_DOWN, _UP):
            if self._at_end(way):
                if self._at_end(1 - way):
                    return None
                near = position is not None and abs(position - 100 * way) <= _SWITCH_REACH
                return position if near else 100 * way
            if self._ends[way] and position == 100 * way:
                position = None
        return position

    def _disagrees(self) -> bool:
        both = self._at_end(_DOWN) and self._at_end(_UP)
        return not self.moving and (
            self._sensed() != self.position or both != (self.fault == _BOTH)
        )

    def _believe(self) -> None:
        if self._disagrees():
            self.position, self.fault, self.due_ms = self._sensed(), None, 0
            if self._at_end(_DOWN) and self._at_end(_UP):
                self.fault = _BOTH
            elif self.position is None or self.value not in (None, _STAY, self.position):
                self.fault = _BY_HAND
            self._failed, self._tries = self.value, 0
            self._retry_ms = self.context.clock.ms + _PUT_BACK_MS

    def _fail(self, fault: str) -> None:
        self.fault, self._failed, self._retry_ms = fault, self._for, None
        if self._tries < len(_RETRY_MS):
            self._retry_ms = self.context.clock.ms + _RETRY_MS[self._tries]
        self._tries += 1

    def step(self) -> int:
        ms = self.context.clock.ms
        if self.moving and (ms >= self._end_ms or self._at_end(self._way)):
            self._stop(True)
            return 0
        wait_ms = self.decide()
        if self.moving:
            if self.value == self._for:
                return min(
                    wait_ms,
                    self._end_ms - ms,
                    _SWITCH_POLL_MS if self._ends[self._way] else wait_ms,
                )
            self._stop(False)
            return 0
        if self._ends[_DOWN] or self._ends[_UP]:
            self._suspect = self._disagrees() and not self._suspect
            if self._suspect:
                return _CONFIRM_MS
            self._believe()
            wait_ms = min(wait_ms, _REST_POLL_MS)
        value, position, store = self.value, self.position, self.context.store
        if value != self._failed:
            self._failed, self._tries, self._retry_ms = None, 0, 0
        paused = self._retry_ms is None or ms < self._retry_ms or self.fault == _BOTH
        if value is None or value in (_STAY, position) or paused:
            store.put(self._key, position)
            return wait_ms
        if ms < self._free_ms:
            return min(wait_ms, self._free_ms - ms)
        store.put(self._key, None, True)
        if not store.urgent:
            self._start(value)
        return 0

    def _start(self, value: int) -> None:
        position = self.position
        goal = value if position is not None else 100 if value >= 50 else 0
        way = _UP if goal > (50 if position is None else position) else _DOWN
        if self._at_end(way):
            self.position = 100 * way
            return
        distance = 100 if position is None else abs(goal - position)
        if goal in (0, 100):
            distance += 100 * _OVERRUN * (2.5 if self._ends[way] else 1)
        self._way, self._goal, self._for = way, goal, value
        self._began_ms = self.context.clock.ms
        self._end_ms = self._began_ms + round(distance * self._ms_per_cent[way])
        self.moving, self._left_switch = True, self._at_end(1 - way)
        if self.fault == _BY_HAND:
            self.fault = None
        self._relays[1 - way].set(False)
        self._relays[way].set(True)

    def _stop(self, finished: bool) -> None:
        position, way = self.position, self._way
        self.safe()
        if position is not None:
            moved = float(self.context.clock.ms - self._began_ms) / self._ms_per_cent[way]
            position = max(1, min(99, round(position + (moved if way else -moved))))
        finished = finished and self.context.clock.ms >= self._end_ms  # not a blip on a switch
        if self._at_end(way):
            self.fault, self.position = None, 100 * way
        elif not finished:
            self.position = position
        elif self._goal not in (0, 100):
            # If the loop was late it has run on, and the next run brings it back.
            near = position is not None and abs(position - self._goal) <= 2
            self.position = self._goal if near else position
        elif not self._ends[way]:
            self.position = self._goal
        arrived, self.position = self.position, self._sensed()
        if finished and self._ends[way] and self._goal in (0, 100) and not self._at_end(way):
            self._fail("did not reach its end switch")
        elif self._at_end(1 - way):
            if finished and arrived != self.position:
                self._fail("did not leave its end switch")
        elif self._left_switch:
            self.fault = None  # it has been seen to move
        self.context.store.put(self._key, self.position)

    def safe(self) -> None:
        if self.moving:
            self.moving, self.position = False, None
            self._free_ms = self.context.clock.ms + self._dead_ms
        try:
            self._relays[_DOWN].set(False)
        finally:
            self._relays[_UP].set(False)

    def state(self) -> object:
        if self.moving:
            return "opening" if self._way else "closing"
        return "unknown" if self.position is None else self.position

    def published(self) -> dict[str, str]:
        state = self.state()
        if isinstance(state, int):
            return {"state": "open" if state else "closed", "position": str(state)}
        return {"state": "None" if state == "unknown" else str(state)}

    def describe(self) -> dict:
        if not self._suspect:
            self._believe()  # so that the answer is never a poll behind
        return dict(
            super().describe(),
            unit="% open",
            topics={"position_topic": "position", "set_position_topic": "set"},
        )
