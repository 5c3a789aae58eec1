"""Opening an I2C bus, with recovery from an interrupted transfer."""

import time

from machine import I2C, Pin


def open_bus(hz: int, number: int, sda: int, scl: int) -> I2C:
    """Returns I2C bus `number` at `hz`, first freeing it if a chip is holding SDA low."""
    if not Pin(sda, Pin.IN, Pin.PULL_UP).value():
        data, clock = (Pin(pin, Pin.OPEN_DRAIN, Pin.PULL_UP, value=1) for pin in (sda, scl))
        # Nine clock pulses let the chip finish any byte. SDA rising while SCL is high is a STOP.
        for pin, level in ((clock, 0), (clock, 1)) * 9 + (
            (clock, 0),
            (data, 0),
            (clock, 1),
            (data, 1),
        ):
            pin.value(level)
            time.sleep_us(5)
    return I2C(number, sda=Pin(sda), scl=Pin(scl), freq=hz)
