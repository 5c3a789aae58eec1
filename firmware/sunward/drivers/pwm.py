"""A dimmable light on a PWM pin."""

from machine import PWM, Pin

from .. import const

_HZ = const(1000)  # This shows no flicker, and leaves at least 14 bits of duty on every board.


class Dimmable:
    """A PWM output that starts off. With `active_low`, a low level lights it."""

    def __init__(self, pin: int, active_low: bool) -> None:
        self._idle = 65535 * active_low
        self._pwm = PWM(Pin(pin), freq=_HZ, duty_u16=self._idle)

    def set(self, duty: float) -> None:
        """Sets the fraction of the time for which the light is on, from 0 to 1."""
        # Off is a duty like any other, because deinit() could leave an rp2's pin high.
        self._pwm.duty_u16(self._idle ^ round(65535 * duty))
