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
    takes_per_cent = True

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
        self._goal: float = 0
        self._travels = True  # the present run moves the bottom, and not only the slats
        self._for: int | None = None  # the wanted value behind the present run
        self._failed: int | None = None  # a wanted value that must wait until `_retry_ms`
        self._retry_ms: int | None = None
        self._tries, self._shown = 0, 50
        self._device_class = settings.get(
            "device_class", "blind" if "tilt_s" in settings else "shutter"
        )
        self._suspect = self._left_switch = False
        self._began_ms = self._end_ms = 0
        self._free_ms = context.clock.ms + self._dead_ms  # it may have been running at the reset

    def wake(self) -> None:
        if self.locks and self.locks.acting() is not self.lock:
            self._failed, self._retry_ms = None, 0  # a lock does not wait for the next try
        super().wake()

    def command(self, value: int | None, seconds: int | None = None) -> None:
        self._believe()
        super().command(value, seconds)
        self._failed, self._retry_ms = None, 0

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
            elif self.position is None or self.busy():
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
        if self.moving and (ms >= self._end_ms or (self._travels and self._at_end(self._way))):
            self._stop(True)
            return 0
        wait_ms = self.decide()
        if self.moving:
            if self.value == self._for:
                return min(
                    wait_ms,
                    self._end_ms - ms,
                    _SWITCH_POLL_MS if self._ends[self._way] else _REST_POLL_MS,
                )
            self._stop(False)
            return 0
        if self._ends[_DOWN] or self._ends[_UP]:
            self._suspect = self._disagrees() and not self._suspect
            if self._suspect:
                return _CONFIRM_MS
            self._believe()
            wait_ms = min(wait_ms, _REST_POLL_MS)
        value, store = self.value, self.context.store
        if value != self._failed:
            self._failed, self._tries, self._retry_ms = None, 0, 0
        paused = self._retry_ms is None or ms < self._retry_ms or self.fault == _BOTH
        if value is None or paused or not self.busy():
            self._keep_position()
            return wait_ms
        self.deciding = True
        if ms < self._free_ms:
            return min(wait_ms, self._free_ms - ms)
        store.put(self._key, None, True)
        if not store.urgent:
            self._start(value)
        return 0

    def busy(self) -> bool:
        """It runs, or has a run to make."""
        return self.moving or self.value not in (None, _STAY, self.position)

    def _keep_position(self) -> None:
        self.context.store.put(self._key, self.position)

    def _route(self, value: int) -> tuple[int, float, float]:
        """The next run's way, its goal, and its length in per cent of the travel time."""
        position = self.position
        goal = value if position is not None else 100 if value >= 50 else 0
        way = _UP if goal > (50 if position is None else position) else _DOWN
        return way, goal, 100 if position is None else abs(goal - position)

    def _after(self, position: float | None, ran: float) -> float | None:
        """Where it is after a run of `ran` per cent of the travel time, negative for down."""
        return None if position is None else max(1, min(99, round(position + ran)))

    def _start(self, value: int) -> None:
        way, goal, distance = self._route(value)
        if self._travels and self._at_end(way):
            self.position = 100 * way
            return
        if self._travels and goal in (0, 100):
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
        ran = float(self.context.clock.ms - self._began_ms) / self._ms_per_cent[way]
        position = self._after(position, ran if way else -ran)
        if not self._travels:
            self.position = position
            self._keep_position()
            return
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
        self._keep_position()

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
        return "unknown" if self.position is None else self._per_cent(self.position)

    def _per_cent(self, position: float) -> int:
        return int(position) or int(position > 0)  # slats that have begun to lift are not closed

    def published(self) -> list[tuple[str, object]]:
        """So ordered that no moment shows "open" at 0 or "closed" part way up."""
        position = self.position
        if self.moving and position is not None and self._travels:
            ran_ms = (self.context.clock.ms - self._began_ms) // 1000 * 1000
            ran = ran_ms / self._ms_per_cent[self._way]
            position = self._after(position, ran if self._way else -ran) if ran else position
        # Home Assistant has no "unknown" that all its releases take, so the last one stands.
        self._shown = max(1, min(99, self._shown)) if position is None else self._per_cent(position)
        if self.moving:
            return [("state", self.state()), ("position", self._shown)]
        word = "stopped" if position is None else "open" if position else "closed"
        return [("position", self._shown), ("state", word)]

    def describe(self) -> dict:
        if not self._suspect:
            self._believe()  # so that the answer is never a poll behind
        return dict(super().describe(), unit="% open", device_class=self._device_class)
