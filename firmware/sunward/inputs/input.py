"""An [[input]]: a sensor's value, a threshold, and what to do when the sensor fails."""

from .. import const
from .signal import Signal

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..task import Context
    from .sensors import Sensor

_LONGEST_WAIT_MS = const(10000)  # for which outputs wait on an on-delay, after a reset
_REMEMBERED_S = const(60)  # with a delay this long, a reset would show


class Input(Signal):
    kind, entity = "input", "binary_sensor"

    def __init__(self, context: "Context", settings: dict, sensor: "Sensor", locks: bool) -> None:
        """`locks` says whether any lock hangs on it."""
        self.name, self.sensor, self.awake = settings["name"], sensor, sensor.awake
        on_s, off_s = settings["on_delay_s"], settings["off_delay_s"]
        key = self.name + ".input" if locks or max(on_s, off_s) >= _REMEMBERED_S else None
        super().__init__(context, key, round(1000 * on_s), round(1000 * off_s))
        self._numeric = "above" in settings or "below" in settings
        self._sign = -1 if "below" in settings else 1
        self._threshold = settings.get("above", settings.get("below", 0.5))
        self._release, self._valid = settings.get("release", self._threshold), settings.get("valid")
        self._first_ms: int | None = None
        # After a fault, a lock waits for the off-delay as it would after a true reading.
        self._after_fault = bool(key and context.store.get(key) == "broken")
        self._sound_ms: int | None = None

    def locking(self) -> bool:
        return self.on or self._after_fault or bool(self.fault)

    def holds(self, wanted: bool) -> bool:
        """For a window's condition."""
        return self.on == wanted and not self.fault

    def step(self) -> int:
        ms, sensor = self._context.clock.ms, self.sensor
        wait_ms = sensor.poll(ms)
        value, fault = sensor.value, sensor.fault
        if value is not None and self._valid and not self._valid[0] <= value <= self._valid[1]:
            # Without the value, whose noise would make a new fault of each reading.
            fault = "reads too %s, which is not valid" % (
                "low" if value < self._valid[0] else "high"
            )
        if fault != self.fault or (fault and not self.measured):
            self.fault = fault
            self._break() if fault else self.tell(self.on or "broken")
        if fault or value is None:
            return wait_ms
        self._first_ms = self._first_ms or ms
        cause = self._sign * (value - (self._release if self.on else self._threshold)) > 0
        # A lock must not let an awning out just because its on-delay is still running.
        self.follow(cause, self.on or not cause or ms - self._first_ms >= _LONGEST_WAIT_MS)
        if self._after_fault:
            self._sound_ms = ms if cause or self._sound_ms is None else self._sound_ms
            if self.on or (not cause and ms - self._sound_ms >= self._delays_ms[1]):
                self._after_fault = False
                self.tell(self.on or None)
        return wait_ms

    def _break(self) -> None:
        self._after_fault = self.measured = True
        self._sound_ms = self._changing_ms = None
        self.tell(self.on or "broken")

    def safe(self) -> None:
        if self.fault:  # it has raised an error, rather than been stopped with the rest
            self._break()

    def headline(self) -> str:
        return "broken" if self.fault else "on" if self.on else "off"

    def describe(self) -> dict:
        why = self.fault or (None if self.measured else "being measured")
        if self._changing_ms is not None or (self._after_fault and not self.fault):
            why = "its %s-delay is running" % ("off" if self.locking() else "on")
        value = None if self.fault or self.sensor.value is None else round(self.sensor.value, 2)
        state = self.headline()
        known = self.measured and not self.fault
        published: list[tuple[str, object]] = [("state", state.upper() if known else None)]
        published += [("value", value)] * self._numeric
        return dict(
            super().describe(),
            state=state,
            why=why,
            value=value,
            unit=self.sensor.unit,
            published=published,
        )
