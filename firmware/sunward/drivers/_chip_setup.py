"""Sets a clock chip, and tells which model is on the bus. Both are rare, so this is an overlay."""

from .. import const
from ..clock.calendar import from_unix, weekday

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from machine import I2C

    from ._three_wire import ThreeWire

_STOP = const(0x20)  # in register 0 of an NXP chip
_LOAD_12_5_PF = const(0x80)  # CAP_SEL on a PCF8523, which suits the usual watch crystal
# Each model's I2C address, and its number of registers
_MODELS = (("ds3231", 0x68, 19), ("pcf8523", 0x68, 20), ("ds1307", 0x68, 64), ("pcf8563", 0x51, 16))
_ALIKE = ("ds3231", "ds1307")  # These keep their time in the same registers.
_COMPARED_BYTES = const(10)  # This many registers take in the whole time, on every model.


def write_time(bus: "I2C | ThreeWire", address: int, model: str, first: int, t: int) -> None:
    """Sets a chip to Unix time `t`, and starts it. `first` is the register of its seconds."""

    def put(register: int, *values: int) -> None:
        bus.writeto_mem(address, register, bytes(values))

    year, month, day, hour, minute, second = from_unix(t)
    sunday_0 = (weekday(t // 86400) + 1) % 7
    is_nxp = first > 0
    middle = (day, sunday_0) if is_nxp else (sunday_0 + 1, day)
    fields = (second, minute, hour) + middle + (month, year - 2000)
    control = _LOAD_12_5_PF if model == "pcf8523" else 0
    if is_nxp:
        put(0, control | _STOP)  # Only the STOP bit resets an NXP chip's prescaler.
    if model == "pcf8523":
        put(2, 0)  # Until this register is cleared, the chip does not switch over to its battery.
    put(first, *[n + n // 10 * 6 for n in fields])
    if is_nxp:
        put(0, control)
    elif model == "ds3231":
        # EOSC is cleared so that the oscillator runs on the battery. OSF is cleared last, so that
        # an interrupted write leaves the time marked invalid.
        for register in (0x0E, 0x0F):
            put(register, bus.readfrom_mem(address, register, 1)[0] & 0x7F)


def other_model(bus: "I2C | ThreeWire", expected: str) -> str | None:
    """The model that seems to be on the bus, if it cannot serve as the `expected` one.

    The chips have no ID register. But a read that runs past the last register goes on from the
    first, and each model has a different number of them. Nothing is written.
    """
    if expected == "ds1302":
        return None  # No other model has its bus.
    found = []
    for model, address, count in _MODELS:
        try:
            raw = bus.readfrom_mem(address, 0, count + _COMPARED_BYTES)
        except OSError as error:
            if error.args[0] in (5, 19):  # EIO and ENODEV mean that nothing has this address.
                continue
            return None  # On a stuck bus, every try would stall the loop.
        # Bytes that are all alike would repeat at any length, as in a blank EEPROM.
        if raw[count:] == raw[:_COMPARED_BYTES] and min(raw[count:]) != max(raw[count:]):
            found.append(model)
    for model in found:
        if model == expected or (model in _ALIKE and expected in _ALIKE):
            return None
    return found[0] if found else None
