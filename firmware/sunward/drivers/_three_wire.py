"""A DS1302's three-wire bus, which makes the chip look like a DS1307 on I2C.

`sunward commission` runs this file alone on a board, so it imports nothing of Sunward's.
"""

import time

from machine import Pin

_WRITE_CONTROL = 0x8E
_WRITE_BURST = 0xBE
_READ_BURST = 0xBF
_WRITE_PROTECT = 0x80  # the only bit of the control register, which ends each burst
_ENABLE_US = 4  # from CE to the first clock, and between transfers, at the lowest supply
_ENODEV = 19


class ThreeWire:
    """The bus on the GPIO numbers `ce`, `clk` and `dat`, with the methods of `machine.I2C` that
    `ClockChip` uses. They ignore the address, and take a DS1307's seven time registers."""

    def __init__(self, ce: int, clk: int, dat: int) -> None:
        self._ce, self._clk = Pin(ce, Pin.OUT, value=0), Pin(clk, Pin.OUT, value=0)
        self._dat = dat

    def readfrom_mem(self, address: int, register: int, count: int) -> bytes:
        """Reads `count` registers. Raises OSError if no chip drives the data line."""
        seconds, minutes, hours, date, month, weekday, year, control = self._transfer(
            (_READ_BURST,), 8
        )
        if control & ~_WRITE_PROTECT:
            raise OSError(_ENODEV)
        hours = hours & 0x3F | (hours & 0x80) >> 1  # The 12-hour flag is one bit higher here.
        fields = (seconds, minutes, hours, weekday, date, month, year)
        return bytes(fields[register : register + count])

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        """Writes all seven registers, in 24-hour mode, and protects them from stray writes."""
        seconds, minutes, hours, weekday, date, month, year = data
        self._transfer((_WRITE_CONTROL, 0))
        fields = (seconds, minutes, hours, date, month, weekday, year, _WRITE_PROTECT)
        self._transfer((_WRITE_BURST,) + fields)

    def _transfer(self, sent: tuple, count: int = 0) -> bytearray:
        """Sends the bytes in `sent`, and then receives `count`. The lowest bit goes first.

        The chip takes a bit as the clock rises, and gives one as it falls. Each call to a pin takes
        longer than the microsecond that the chip needs between edges.
        """
        clk, received = self._clk.value, bytearray(count)
        dat = Pin(self._dat, Pin.OUT).value
        self._ce.value(1)
        try:
            time.sleep_us(_ENABLE_US)
            for i in range(8 * len(sent)):
                clk(0)
                dat(sent[i >> 3] >> (i & 7) & 1)
                clk(1)
            # The line is let go before the clock falls, because the chip may drive it from then.
            dat = Pin(self._dat, Pin.IN, Pin.PULL_UP).value
            for i in range(8 * count):
                clk(1)
                clk(0)
                received[i >> 3] |= dat() << (i & 7)
        finally:
            clk(0)
            self._ce.value(0)
            # The pull-up is switched off, or it would leak through the chip's pull-down.
            Pin(self._dat, Pin.IN, None)  # type: ignore[arg-type]
        time.sleep_us(_ENABLE_US)
        return received
