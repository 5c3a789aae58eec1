"""A voltage on a pin. `sunward commission` sends this file to a board as it is."""

import sys

from machine import ADC, Pin


class Analog:
    def __init__(self, pin: int) -> None:
        # An esp32 reads only to about 1 V unless its input is attenuated.
        options = {"atten": ADC.ATTN_11DB} if sys.platform == "esp32" else {}  # type: ignore[attr-defined,unused-ignore]
        self._adc = ADC(Pin(pin), **options)

    def per_cent(self, elapsed_ms: int = 0) -> float:
        """Of full scale. The middle half of eight samples, since a motor throws spikes."""
        samples = sorted([self._adc.read_u16() for _ in range(8)])
        return sum(samples[2:6]) / 2621.4
