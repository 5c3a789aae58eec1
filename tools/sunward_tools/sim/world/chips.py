"""Clock chips as registers on an I2C bus."""

from .dates import from_unix, to_unix

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .board import Board


class ClockChip:
    """A DS3231, DS1307 or PCF8563, whose time is the true time plus `error_ms`.

    Its battery keeps it going through power cuts.
    """

    def __init__(self, board: "Board", model: str) -> None:
        self._board, self.model = board, model
        nxp = model == "pcf8563"
        self.address = 0x51 if nxp else 0x68
        self.most_hz = 100000 if model == "ds1307" else 400000
        self._first = 2 if nxp else 0  # the register of the seconds; 0 means a Maxim chip
        self._date, self._weekday = (3, 4) if nxp else (4, 3)
        self._registers = bytearray(64)
        self.error_ms = 0
        self.invalid = False  # the chip's flag that its oscillator stopped or its battery ran low
        self.stuck_at: int | None = None  # the Unix time that it shows while it is not counting
        self.twelve_hour = False
        self.bus_error = 0  # an errno, or -1 for a chip that is not there
        # A chip whose read was cut short holds SDA low for this many more clock pulses.
        self.holds_sda = 0
        self.forced: dict[int, int] = {}  # wrong values that registers read as, by address

    def lose_time(self) -> None:
        """Acts out a flat battery: the chip counts from 2000, and flags its time as invalid."""
        self.error_ms = (946684800 - self._board.start) * 1000 - self._board.ms
        self.invalid = True

    def _time(self) -> int:
        return self.stuck_at or self._board.start + (self._board.ms + self.error_ms) // 1000

    def _latch(self) -> None:
        """Copies the present time into the registers, in BCD."""
        t = self._time()
        year, month, day, hour, minute, second = from_unix(t)
        if self.twelve_hour:
            hour = (hour + 11) % 12 + 1 + (60 if hour >= 12 else 40)
        fields = [second, minute, hour, 0, 0, month, year % 100]
        fields[self._date] = day
        fields[self._weekday] = (t // 86400 + 4) % 7 + (0 if self._first else 1)
        registers = self._registers
        for i in range(7):
            registers[self._first + i] = fields[i] // 10 * 16 + fields[i] % 10
        flag = 0x0F if self.model == "ds3231" else self._first
        registers[flag] = registers[flag] & 0x7F | (0x80 if self.invalid else 0)

    def read(self, first: int, count: int) -> bytes:
        """An I2C read of `count` registers, from the address `first`."""
        self._latch()
        for register in self.forced:
            self._registers[register] = self.forced[register]
        return bytes(self._registers[first : first + count])

    def write(self, first: int, data: bytes) -> None:
        """An I2C write to the registers from the address `first`. It may set or stop the clock."""
        self._latch()
        stopped = self._first and self._registers[0] & 0x20  # a PCF8563's STOP bit
        self._registers[first : first + len(data)] = data
        if self._first and first == 0 and data[0] & 0x20:
            self.stuck_at = self._time()
        elif stopped and first == 0:
            # Its first second after a STOP lasts 508 ms.
            self.error_ms = (self._time() - self._board.start) * 1000 - self._board.ms + 492
            self.stuck_at = None
        flag = 0x0F if self.model == "ds3231" else self._first
        self.invalid = bool(self._registers[flag] & 0x80)
        if first <= self._first < first + len(data):
            self._set_from_registers(bool(stopped))

    def _set_from_registers(self, stopped: bool) -> None:
        """Takes the time that was just written. A chip that is `stopped` stays at that time."""
        raw = self._registers[self._first : self._first + 7]
        self.twelve_hour = bool(raw[2] & 0x40)
        n = [(byte >> 4) * 10 + (byte & 15) for byte in raw]
        t = to_unix(2000 + n[6], n[5], n[self._date], n[2], n[1], n[0])
        # Writing restarts the second in a Maxim chip, but not in a PCF8563.
        phase_ms = (self._board.ms + self.error_ms) % 1000 if self._first else 0
        self.error_ms = (t - self._board.start) * 1000 - self._board.ms + phase_ms
        self.stuck_at, self.forced = t if stopped else None, {}
        self._board.emit("chip_set", self.model, t)
