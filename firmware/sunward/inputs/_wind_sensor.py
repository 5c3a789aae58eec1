"""The sensor behind an input that reads an anemometer."""

from .sensors import Sensor
from .signal import MOST_WIND_M_S


class WindSensor(Sensor):
    """An anemometer. A rate that no wind can give is a bad reading, but never counts as calm."""

    awake = True
    least_delay_ms = 900  # This takes in a second reading.
    _advice = "check for noise on its wire, and m_s_per_hz"

    def _accept(self, value: float) -> None:
        if value <= MOST_WIND_M_S:
            super()._accept(value)
        else:
            self.value = value
            self._miss("faster than any wind")
