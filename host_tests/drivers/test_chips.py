"""The chip driver against register values from the datasheets."""

import pytest

from sunward.drivers.clock_chip import ClockChip
from support import unix

T = unix("2026-11-29T19:45:30Z")  # a Sunday
REGISTERS = {
    "ds3231": (0x68, 0, "30 45 19 01 29 11 26", 0x0F),
    "ds1307": (0x68, 0, "30 45 19 01 29 11 26", 0),
    "pcf8523": (0x68, 3, "30 45 19 29 00 11 26", 3),
    "pcf8563": (0x51, 2, "30 45 19 29 00 11 26", 2),
}


class Bus:
    def __init__(self, model, changes=()):
        self.address, first, text, _ = REGISTERS[model]
        self.memory = bytearray(19)
        self.memory[first : first + 7] = bytes.fromhex(text)
        for register, value in dict(changes).items():
            self.memory[register] = value

    def readfrom_mem(self, address, register, count):
        assert address == self.address
        return bytes(self.memory[register : register + count])

    def writeto_mem(self, address, register, data):
        assert address == self.address
        self.memory[register : register + len(data)] = data


@pytest.mark.parametrize("model", REGISTERS)
def test_reading_and_writing(model):
    assert ClockChip(Bus(model), model).read() == T
    bus = Bus(model)
    bus.memory[:] = bytes(19)
    ClockChip(bus, model).write(T)
    assert bus.memory == Bus(model, {0: 0x80} if model == "pcf8523" else {}).memory  # 12.5 pF


@pytest.mark.parametrize("model", REGISTERS)
def test_the_invalid_flag_holds_until_a_time_is_written(model):
    bus = Bus(model)
    bus.memory[REGISTERS[model][3]] |= 0x80
    chip = ClockChip(bus, model)
    with pytest.raises(ValueError, match="battery"):
        chip.read()
    chip.write(T + 5)
    assert chip.read() == T + 5


@pytest.mark.parametrize("model", ["ds3231", "ds1307"])
@pytest.mark.parametrize(("register", "hour"), [(0x67, 19), (0x52, 0), (0x72, 12), (0x23, 23)])
def test_hours(model, register, hour):
    assert ClockChip(Bus(model, {2: register}), model).read() == T + (hour - 19) * 3600


@pytest.mark.parametrize(("register", "hour"), [(0x27, 19), (0x12, 0), (0x32, 12), (0x07, 7)])
def test_a_pcf8523_keeps_its_twelve_hour_flag_in_control_1(register, hour):
    bus = Bus("pcf8523", {0: 0x08, 5: register})
    assert ClockChip(bus, "pcf8523").read() == T + (hour - 19) * 3600


def test_a_pcf8523_is_told_to_use_its_battery():
    bus = Bus("pcf8523", {2: 0xE0})  # as it powers up
    ClockChip(bus, "pcf8523").write(T)
    assert bus.memory[2] & 0xE0 == 0


@pytest.mark.parametrize("model", REGISTERS)
def test_a_write_that_does_not_read_back_is_an_error(model):
    bus = Bus(model)
    bus.writeto_mem = lambda *_: None
    with pytest.raises(ValueError, match="does not keep"):
        ClockChip(bus, model).write(T + 60)


@pytest.mark.parametrize(("model", "register"), [("ds3231", 5), ("pcf8563", 7)])
def test_the_century_bit_is_ignored(model, register):
    assert ClockChip(Bus(model, {register: 0x91}), model).read() == T


def test_a_pcf8563s_unused_bits_are_ignored_and_its_stop_bit_is_not():
    assert ClockChip(Bus("pcf8563", {3: 0xC5, 4: 0xD9, 5: 0xE9, 7: 0x71}), "pcf8563").read() == T
    with pytest.raises(ValueError):
        ClockChip(Bus("pcf8563", {0: 0x20}), "pcf8563").read()


@pytest.mark.parametrize(
    "change", [{0: 0x1A}, {1: 0x60}, {2: 0x24}, {2: 0x40}, {4: 0x31}, {5: 0}, {6: 0xFF}]
)
def test_impossible_bcd(change):
    with pytest.raises(ValueError, match="impossible"):
        ClockChip(Bus("ds3231", change), "ds3231").read()
