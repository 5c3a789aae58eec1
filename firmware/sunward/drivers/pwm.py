"""A dimmable light on a PWM pin."""

import sys

from .. import const
from .pins import open_pwm

_HZ = const(1000)  # This shows no flicker.
# This is out of 65535. An ESP32-S3 or C3 has 13 bits of duty, so less than 8 would be dark.
_LEAST_DUTY = 8 if sys.platform == "esp32" else 1


class Dimmable:
    """A PWM output that starts off. With `active_low`, a low level lights it."""

    def __init__(self, pin: int, active_low: bool) -> None:
        self._idle = 65535 * active_low
        self._pwm = open_pwm(pin, _HZ, int(active_low))

    def set(self, duty: float) -> None:
        """Sets the fraction of the time for which the light is on, from 0 to 1."""
        # Off is a duty like any other, because deinit() could leave an rp2's pin high.
        self._pwm.duty_u16(self._idle ^ (max(_LEAST_DUTY, round(65535 * duty)) if duty else 0))
