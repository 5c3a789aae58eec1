"""The `machine` module, with the traps of the rp2 and esp32 ports."""

from .board import HARD_RESET, POWER_ON, WATCHDOG_RESET
from .dates import to_unix

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .board import Board
    from .chips import ClockChip
    from .gps import Receiver

_WATCHDOG_CONTROL = {"RP2040": 0x40058000, "RP2350": 0x400D8000}


class Module:
    def __init__(self, **members: "Any") -> None:
        for name in members:
            setattr(self, name, members[name])


class Wiring:
    """What is plugged in. `broken` holds pins whose driver raises, to test fault handling."""

    def __init__(self) -> None:
        self.chip: ClockChip | None = None
        self.gps: Receiver | None = None
        self.sda = self.scl = -1
        self.broken: set[int] = set()


def _pins(board: "Board", wiring: Wiring) -> "dict[str, Any]":
    class Pin:
        IN, OUT, OPEN_DRAIN, PULL_UP, IRQ_FALLING, IRQ_RISING = 0, 1, 2, 1, 4, 8

        def __init__(self, number: "Any", mode: int = -1, pull: int = -1, value: int = 0) -> None:
            if isinstance(number, str) and board.platform == "esp32":
                raise ValueError("invalid pin")
            if board.chip == "ESP32" and mode == Pin.OUT and number >= 34:
                raise ValueError("pin can only be input")
            self.number, self._mode, self._pull = number, mode, pull
            if mode == Pin.OUT:
                self.value(value)

        def init(self, hold: bool) -> None:
            if board.platform != "esp32":
                raise TypeError("extra keyword arguments given")
            (board.held.add if hold else board.held.discard)(self.number)

        def value(self, level: int | None = None) -> int | None:
            if self.number in wiring.broken:
                raise OSError(5)
            chip = wiring.chip
            if chip and self.number == wiring.scl and level == 0 and chip.holds_sda:
                chip.holds_sda -= 1
            if chip and self.number == wiring.sda and level is None:
                return int(not chip.holds_sda)
            if level is not None:
                if self._mode != Pin.OPEN_DRAIN:
                    board.set_level(self.number, int(bool(level)))
                return None
            source = board.inputs.get(self.number)
            return source() if source else int(self._pull == Pin.PULL_UP)

        def irq(self, handler: "Callable", trigger: int, **options: bool) -> None:
            if options and board.platform == "esp32":
                raise TypeError("extra keyword arguments given")  # it has no hard interrupts

            def edge(level: int) -> None:
                wanted = trigger & (Pin.IRQ_RISING if level else Pin.IRQ_FALLING)
                if wanted and self.number not in wiring.broken:
                    handler(self)

            board.interrupts[self.number] = edge

    class PWM:
        def __init__(self, pin: Pin, freq: int, duty_u16: int = -1, duty_ns: int = -1) -> None:
            self._number, self._period_ns = pin.number, 1000000000 // freq
            board.claim_pwm(pin.number, freq)
            if freq != 50:
                self.duty_u16(duty_u16)
                return
            if board.platform == "esp32":
                if duty_ns >= 0:
                    raise RuntimeError("PWM is inactive")
                duty_u16 = 32768 if duty_u16 < 0 else duty_u16
            self.duty_ns(duty_ns if duty_ns >= 0 else max(0, duty_u16) * self._period_ns >> 16)

        def duty_u16(self, duty: int) -> None:
            if self._number in wiring.broken:
                raise OSError(5)
            coarse = board.chip in ("ESP32S3", "ESP32C3") and duty < 65535  # they have 14 bits
            board.set_duty(self._number, duty & ~3 if coarse else duty)

        def duty_ns(self, width_ns: int) -> None:
            if self._number in wiring.broken:
                raise OSError(5)
            step_ns = self._period_ns >> (13 if board.chip in ("ESP32S3", "ESP32C3") else 16)
            steps = (width_ns + step_ns // 2) // step_ns
            board.set_pulse(self._number, (steps * step_ns + 500) // 1000)

    class ADC:
        ATTN_11DB = 3

        def __init__(self, pin: Pin, atten: int = 0) -> None:
            if board.platform == "rp2" and (atten or not 26 <= pin.number <= 29):
                raise ValueError("no ADC on this pin, or no attenuator")
            self._number, self._noise = pin.number, 1
            self._most = 100 if board.platform == "rp2" or atten else 30

        def read_u16(self) -> int:
            """Twelve bits, with a few steps of noise."""
            second = board.chip == "ESP32" and self._number < 32
            if self._number in wiring.broken or (second and board.radio_on):
                raise OSError(116)
            self._noise = self._noise * 75 % 65537
            source = board.analog.get(self._number)
            steps = int((source() if source else 0) * 4095 / self._most) + self._noise % 7 - 3
            return max(0, min(4095, steps)) * 65535 // 4095

    return {"Pin": Pin, "PWM": PWM, "ADC": ADC}


def _buses(board: "Board", wiring: Wiring) -> "dict[str, Any]":
    rp2 = board.platform == "rp2"

    class I2C:
        def __init__(self, bus: int, sda: "Any", scl: "Any", freq: int = 400000) -> None:
            if rp2 and (sda.number % 4 != 2 * bus or scl.number % 4 != 2 * bus + 1):
                raise ValueError("bad SDA or SCL pin")
            self._freq = freq

        def _device(self, address: int) -> "ClockChip":
            board.check()
            chip = wiring.chip
            if (
                not chip
                or chip.address != address
                or chip.bus_error < 0
                or self._freq > chip.most_hz
            ):
                raise OSError(5 if rp2 else 19)
            if chip.bus_error or chip.holds_sda:
                board.stall(50)
                raise OSError(chip.bus_error or 110)
            return chip

        def readfrom_mem(self, address: int, register: int, count: int) -> bytes:
            return self._device(address).read(register, count)

        def writeto_mem(self, address: int, register: int, data: bytes) -> None:
            self._device(address).write(register, data)

    class UART:
        def __init__(
            self,
            port: int,
            baudrate: int,
            rx: "Any" = None,
            tx: "Any" = None,
            rxbuf: int = 256,
            txbuf: int = 256,
            timeout: int = 0,
        ) -> None:
            if board.chip == "ESP32" and port == 1 and not (rx and tx):
                board.halt(WATCHDOG_RESET)  # its default pins are the flash's
            if rp2 and (rx.number % 4 != 1 or tx.number % 4 or (rx.number + 4) // 8 % 2 != port):
                raise ValueError("bad TX or RX pin")
            self._baud, self._size = baudrate, rxbuf
            self._buffer, self._read_ms = b"", board.ms

        def init(self, baudrate: int, rxbuf: int = 256, **pins_and_more: "Any") -> None:
            self._baud, self._size = baudrate, rxbuf  # rp2 1.23 forgets a size that is not repeated
            self._buffer, self._read_ms, board.uart_clock_moved = b"", board.ms, False

        def any(self) -> int:
            gps = wiring.gps
            if gps:
                data = gps.sent(self._read_ms, board.ms, self._size - len(self._buffer))
                readable = gps.baud == self._baud and not board.uart_clock_moved
                self._buffer += data if readable else bytes(b | 128 for b in data)
            self._read_ms = board.ms
            return len(self._buffer)

        def read(self, count: int) -> bytes | None:
            data, self._buffer = self._buffer[:count], self._buffer[count:]
            return data or None

    return {"I2C": I2C, "UART": UART}


def _core(board: "Board") -> "dict[str, Any]":
    rp2 = board.platform == "rp2"

    class RTC:
        def datetime(self, fields: tuple[int, ...]) -> None:
            board.set_rtc(to_unix(*(fields[:3] + fields[4:7])))

        def memory(self, data: bytes | None = None) -> bytes:
            if rp2:
                raise AttributeError("memory")
            board.check()
            board.rtc_memory = board.rtc_memory if data is None else data
            return board.rtc_memory

    class WDT:
        def __init__(self, timeout: int) -> None:
            if rp2 and timeout > 8388:
                raise ValueError("timeout exceeds 8388")
            self.feed()
            board.watchdog_ms = timeout

        def feed(self) -> None:
            board.check()
            board.fed_ms = board.ms

    class Timer:
        ONE_SHOT = 0

        def __init__(self, number: int) -> None:
            if (number < 0) != rp2:
                raise ValueError("no such timer")

        def init(self, mode: int, period: int, callback: "Callable") -> None:
            self._due_ms = due_ms = board.ms + period
            board.at(due_ms, lambda: callback(self) if self._due_ms == due_ms else None)

    class Memory:
        def __getitem__(self, address: int) -> int:
            return board.registers.get(address, 0)

        def __setitem__(self, address: int, value: int) -> None:
            board.check()
            board.registers[address] = value & 0xFFFFFFFF
            if address == _WATCHDOG_CONTROL[board.chip] and not value & 1 << 30:
                board.watchdog_ms = 0

    def lightsleep(ms: int) -> None:
        if any(0 < duty < 65535 for duty in board.duties.values()):
            board.emit("damage", "light sleep froze a dimmer")
        if any(board.pulses_us.values()):
            board.emit("damage", "light sleep froze a servo pulse")
        if board.chip in ("ESP32S3", "ESP32C3"):
            for pin in list(board.levels) + list(board.pulses_us):
                if pin not in board.held:
                    board.emit("damage", "GPIO%s floated in light sleep" % pin)
        board.uart_clock_moved = rp2
        board.asleep_ms += ms
        board.sleep(ms)

    return {
        "RTC": RTC,
        "WDT": WDT,
        "Timer": Timer,
        "mem32": Memory(),
        "lightsleep": lightsleep,
        "reset": lambda: board.halt(WATCHDOG_RESET if rp2 else HARD_RESET, True),
        "reset_cause": lambda: board.reset_cause,
        "PWRON_RESET": POWER_ON,
        "HARD_RESET": HARD_RESET,
        "WDT_RESET": WATCHDOG_RESET,
    }


def machine(board: "Board", wiring: Wiring, serial: int) -> Module:
    members = {"unique_id": lambda: serial.to_bytes(6, "big")}
    for group in (_pins(board, wiring), _buses(board, wiring), _core(board)):
        members.update(group)
    return Module(**members)
