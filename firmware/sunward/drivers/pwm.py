"""A dimmable light on a PWM pin."""

from machine import PWM, Pin

from .. import const

_HZ = const(1000)  # too fast to see, and slow enough for 14 bits or more on every board


class Dimmable:
    def __init__(self, pin: int, active_low: bool) -> None:
        self._idle = 65535 * active_low
        self._pwm = PWM(Pin(pin), freq=_HZ, duty_u16=self._idle)

    def set(self, duty: float) -> None:
        """From 0 to 1. deinit() could leave an rp2's pin high, so off is a duty too."""
        self._pwm.duty_u16(self._idle ^ round(65535 * duty))
