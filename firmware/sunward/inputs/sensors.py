"""What inputs read. Several may share one sensor, which is then still read only once."""

from .. import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

_MOST_MISSES = const(3)
_FIRST_MESSAGE_MS = const(60000)  # time enough to join Wi-Fi and the broker
_WORDS = {"on": 1, "true": 1, "yes": 1, "off": 0, "false": 0, "no": 0}


class Sensor:
    """`read` is given the milliseconds since its last call. It returns a value, or None for
    "not yet", and raises OSError for a bad reading."""

    awake = False

    def __init__(
        self, read: "Callable[[int], float | None]", period_ms: int, unit: str | None
    ) -> None:
        self._read, self._period_ms, self.unit = read, period_ms, unit
        self.value: float | None = None
        self.fault: str | None = None
        self._misses = 0
        self._read_ms: int | None = None

    def poll(self, ms: int) -> int:
        """Returns the milliseconds until it should be polled again."""
        if self._read_ms is None:
            self._read_ms = ms
        if ms - self._read_ms >= self._period_ms:
            try:
                value = self._read(ms - self._read_ms)
                if value is not None:
                    self.value, self.fault, self._misses = value, None, 0
            except OSError as error:
                self._misses += 1
                if self._misses >= _MOST_MISSES:
                    self.value, self.fault = None, "its sensor has failed (%s)" % error
            self._read_ms = ms
        return self._read_ms + self._period_ms - ms

    def latest(self, elapsed_ms: int) -> float:
        """For `tracker.wind`, where it shares the sensor."""
        if self.fault:
            raise OSError(self.fault)
        return self.value or 0.0


def steady(active: "Callable[[], bool]") -> "Callable[[int], float | None]":
    """For a contact: two looks must agree, since a long wire outdoors picks up spikes."""
    last: list[bool | None] = [None]

    def read(_: int) -> float | None:
        before, last[0] = last[0], active()
        return float(bool(before)) if before == last[0] else None

    return read


class Remote(Sensor):
    """A value that comes by MQTT."""

    def __init__(self, topic: str, stale_ms: int) -> None:
        self.topic, self._stale_ms = topic, stale_ms
        self.value = self.fault = self.unit = None
        self._fresh_until_ms = _FIRST_MESSAGE_MS

    def hear(self, payload: str, ms: int) -> None:
        """Raises ValueError for what is neither a number nor on or off."""
        value = float(_WORDS.get(payload, payload))
        if not -1e9 < value < 1e9:
            raise ValueError
        self.value, self.fault, self._fresh_until_ms = value, None, ms + self._stale_ms

    def poll(self, ms: int) -> int:
        if ms >= self._fresh_until_ms:
            self.value, self.fault = None, "no fresh value on %s" % self.topic
        return 500
