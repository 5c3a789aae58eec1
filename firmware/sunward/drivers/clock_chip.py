"""Reads a clock chip, which is kept in UTC. `_chip_setup` sets it and tells the models apart."""

from .. import const
from ..clock.calendar import to_unix

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from machine import I2C

    from ._three_wire import ThreeWire

BUS_HZ = 100000  # A DS1307 supports no faster rate.
_STOP = const(0x20)  # in register 0 of an NXP chip
_TWELVE_HOUR = const(0x08)  # in register 0 of a PCF8523


def _decimal(bcd: int) -> int:
    """Decodes a BCD byte. Raises ValueError if either digit is above 9."""
    if bcd & 15 > 9 or bcd > 0x99:
        raise ValueError
    return (bcd >> 4) * 10 + (bcd & 15)


class ClockChip:
    """A real-time clock. Reading and writing raise OSError if the bus fails.

    `model` is "ds3231", "ds1307", "pcf8523" or "pcf8563" on an I2C bus, or "ds1302" on a
    `ThreeWire`. `wiring` is the I2C bus's number and its SDA and SCL pins, for `free_bus`.
    `starts_at_ms` is how far into its second the chip is, just after a write.
    """

    def __init__(self, i2c: "I2C | ThreeWire", model: str, wiring: tuple = ()) -> None:
        self._bus, self._model, self._wiring = i2c, model, wiring
        self._address, self._seconds_register, self.starts_at_ms = 0x68, 0, 0
        if model == "pcf8523":
            self._seconds_register, self.starts_at_ms = 3, 500
        elif model == "pcf8563":
            self._address, self._seconds_register, self.starts_at_ms = 0x51, 2, 492

    def read(self) -> int:
        """Returns Unix seconds. Raises ValueError, with the reason, if the time is not valid."""
        control = self._register(0) if self._seconds_register else 0
        # The top bit means that the time is invalid: OSF on a DS3231, CH on a DS1307 or DS1302,
        # OS on a PCF8523 and VL on a PCF8563. An NXP chip that was told to stop sets no flag.
        flags = self._register(0x0F if self._model == "ds3231" else self._seconds_register)
        if flags & 0x80 or control & _STOP:
            raise ValueError("was lost: check its battery")
        first, second = self._time(control), self._time(control)  # The bus has no checksum.
        if not 0 <= second - first <= 1:
            raise ValueError("differs between two readings")
        return second

    def write(self, t: int) -> None:
        """Sets the chip to Unix time `t`, from 2000 to 2099, and marks its time as valid.

        Raises ValueError if the chip does not then read as that time, at a second try either.
        """
        from ._chip_setup import write_time

        for _ in range(2):
            write_time(self._bus, self._address, self._model, self._seconds_register, t)
            try:
                if 0 <= self.read() - t <= 1:
                    return
            except ValueError:
                pass
        raise ValueError("does not keep the time that it is given")

    def other_model(self) -> str | None:
        """The model that seems to be on the bus, if it is one that cannot serve as `model`."""
        from ._chip_setup import other_model

        return other_model(self._bus, self._model)

    def free_bus(self) -> None:
        """Reopens the bus, which recovers it if the chip is holding SDA low."""
        if self._wiring:
            from .i2c import open_bus

            self._bus = open_bus(BUS_HZ, *self._wiring)

    def _register(self, number: int) -> int:
        return self._bus.readfrom_mem(self._address, number, 1)[0]

    def _time(self, control: int) -> int:
        raw = self._bus.readfrom_mem(self._address, self._seconds_register, 7)
        is_nxp = self._seconds_register > 0
        # Other software may have left the chip in 12-hour mode, which only a PCF8563 lacks.
        twelve_hour = (
            self._model == "pcf8523" and control & _TWELVE_HOUR if is_nxp else raw[2] & 0x40
        )
        try:
            if twelve_hour:
                hour = _decimal(raw[2] & 0x1F)
                if not 1 <= hour <= 12:
                    raise ValueError
                hour = hour % 12 + (12 if raw[2] & 0x20 else 0)
            else:
                hour = _decimal(raw[2] & 0x3F)
            # Drivers disagree on what the century bit means, so it is masked.
            return to_unix(
                2000 + _decimal(raw[6]),
                _decimal(raw[5] & 0x1F),
                _decimal(raw[3 if is_nxp else 4] & 0x3F),
                hour,
                _decimal(raw[1] & 0x7F),
                _decimal(raw[0] & 0x7F),
            )
        except ValueError:
            raise ValueError("is impossible")
