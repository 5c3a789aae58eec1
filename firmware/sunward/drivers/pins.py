"""Relays, contacts and servos."""

from machine import PWM, Pin


class Switch:
    """A relay or LED. The pin takes its idle level as it becomes an output."""

    def __init__(self, pin: int | str, active_low: bool = False) -> None:
        self._idle = int(active_low)
        self._pin = Pin(pin, Pin.OUT, value=self._idle)

    def set(self, on: bool) -> None:
        self._pin.value(self._idle ^ on)


class Contact:
    """A button or switch between the pin and ground."""

    def __init__(self, pin: int, normally_closed: bool = False) -> None:
        self.pin = Pin(pin, Pin.IN, Pin.PULL_UP)
        self._active = int(normally_closed)

    def active(self) -> bool:
        return self.pin.value() == self._active

    def share(self, elapsed_ms: int) -> float:
        """As a wind sensor: 1 or 0."""
        return float(self.active())


class Servo:
    def __init__(self, pin: int) -> None:
        # esp32 starts at half duty unless told, and refuses duty_ns in the constructor.
        self._pwm = PWM(Pin(pin), freq=50, duty_u16=0)

    def write(self, pulse_us: int) -> None:
        """0 releases it. A new duty starts with the next period, so the last pulse is whole;
        deinit() could cut it short, or leave an rp2 pin high."""
        self._pwm.duty_ns(pulse_us * 1000)
