"""DS3231, DS1307 and PCF8563 clock chips, kept in UTC."""

from .. import const
from ..clock.calendar import from_unix, to_unix, weekday

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from machine import I2C

BUS_HZ = 100000  # A DS1307 supports no faster rate.


def _decimal(bcd: int) -> int:
    """Decodes a BCD byte. Raises ValueError if either digit is above 9."""
    if bcd & 15 > 9 or bcd > 0x99:
        raise ValueError
    return (bcd >> 4) * 10 + (bcd & 15)


class ClockChip:
    """A real-time clock on I2C. Reading and writing raise OSError if the bus fails.

    `model` is "ds3231", "ds1307" or "pcf8563". `wiring` is the bus number and the SDA and SCL pins,
    which only `free_bus` needs.
    """

    def __init__(self, i2c: "I2C", model: str, wiring: tuple = ()) -> None:
        self._i2c, self._wiring = i2c, wiring
        self._nxp = model == "pcf8563"
        # After a write, the chip is already this far into its second.
        self.starts_at_ms = 492 if self._nxp else 0
        # These are the I2C address and the register that holds the seconds.
        self._address, self._first = (0x51, 2) if self._nxp else (0x68, 0)
        # The top bit of this register means that the time is invalid: OSF on a DS3231, CH on a
        # DS1307 and VL on a PCF8563.
        self._flag = 0x0F if model == "ds3231" else self._first

    def read(self) -> int:
        """Returns Unix seconds. Raises ValueError, with the reason, if the time is not valid."""
        # A PCF8563 with its STOP bit set holds a time that looks valid.
        if self._register(self._flag) & 0x80 or (self._nxp and self._register(0) & 0x20):
            raise ValueError("was lost: check its battery")
        first, second = self._time(), self._time()  # I2C has no checksum, so read twice.
        if not 0 <= second - first <= 1:
            raise ValueError("differs between two readings")
        return second

    def free_bus(self) -> None:
        """Reopens the bus, which recovers it if the chip is holding SDA low."""
        if self._wiring:
            from .i2c import open_bus

            self._i2c = open_bus(BUS_HZ, *self._wiring)

    def write(self, t: int) -> None:
        """Sets the chip to Unix time `t`, from 2000 to 2099, and marks its time as valid."""
        year, month, day, hour, minute, second = from_unix(t)
        sunday_0 = (weekday(t // 86400) + 1) % 7
        middle = (day, sunday_0) if self._nxp else (sunday_0 + 1, day)
        fields = (second, minute, hour) + middle + (month, year - 2000)
        if self._nxp:  # Only the STOP bit resets a PCF8563's prescaler.
            self._i2c.writeto_mem(self._address, 0, b"\x20")
        self._i2c.writeto_mem(self._address, self._first, bytes(n + n // 10 * 6 for n in fields))
        if self._nxp:
            self._i2c.writeto_mem(self._address, 0, b"\0")
        elif self._flag:
            # On a DS3231, clear EOSC so that the oscillator runs on the battery. Clear OSF last, so
            # that an interrupted write leaves the time marked invalid.
            for register in (0x0E, self._flag):
                cleared = bytes((self._register(register) & 0x7F,))
                self._i2c.writeto_mem(self._address, register, cleared)

    def _register(self, number: int) -> int:
        return self._i2c.readfrom_mem(self._address, number, 1)[0]

    def _time(self) -> int:
        raw = self._i2c.readfrom_mem(self._address, self._first, 7)
        try:
            if raw[2] & 0x40 and not self._nxp:  # Other software may have left it in 12-hour mode.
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
                _decimal(raw[3 if self._nxp else 4] & 0x3F),
                hour,
                _decimal(raw[1] & 0x7F),
                _decimal(raw[0] & 0x7F),
            )
        except ValueError:
            raise ValueError("is impossible")
