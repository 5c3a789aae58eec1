"""The sensor behind an input that reads a voltage."""

from .. import const
from .sensors import Sensor

_JUMP = const(2)  # per cent of full scale
_AGREE = const(10)  # The first two readings must be this close.
_RECHECK_MS = const(250)


class AnalogSensor(Sensor):
    """An analog input, whose first reading and whose jumps count once a second reading follows."""

    _doubted: float | None = None  # the reading that is waiting for that

    def poll(self, ms: int) -> int:
        wait_ms = super().poll(ms)
        recheck_ms = wait_ms - self._period_ms + _RECHECK_MS
        if self._doubted is None:
            return wait_ms
        if recheck_ms > 0:
            return recheck_ms
        first, self._doubted = self._doubted, None
        try:
            second = self._read(_RECHECK_MS) or 0.0
        except OSError as error:
            self._miss(error)
            return wait_ms
        if self.value is not None:
            super()._accept(sorted((self.value, first, second))[1])
        elif abs(first - second) <= _AGREE:
            super()._accept(second)
        else:
            self._miss("no two readings agree")
        return wait_ms

    def _accept(self, value: float) -> None:
        if self.value is None or abs(value - self.value) > _JUMP:
            self._doubted = value
        else:
            super()._accept(value)
