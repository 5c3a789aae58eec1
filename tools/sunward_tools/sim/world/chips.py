"""Clock chips at their registers, from the datasheets. They share nothing with the driver."""

from .dates import from_unix, to_unix

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .board import Board

# What each model's registers are, from address 0. A read or write goes on from the last to the
# first. The seven that hold the time are named in lower case, and "-" is of no account here.
_REGISTERS = {
    "ds3231": "second minute hour weekday day month year - - - - - - - CONTROL STATUS - - -",
    "ds1307": "second minute hour weekday day month year" + " -" * 57,
    "ds1302": "second minute hour day month weekday year -",
    "pcf8523": "CONTROL - POWER second minute hour day weekday month year" + " -" * 10,
    "pcf8563": "CONTROL - second minute hour day weekday month year" + " -" * 7,
}
# The registers that are not 0 when a chip is first powered, apart from its time
_POWER_ON = {
    "ds3231": {0x0E: 0x1C, 0x0F: 0x08},
    "ds1307": {0x07: 0x03},
    "ds1302": {0x07: 0x80},
    "pcf8523": {0x02: 0xE0, 0x0A: 0x80, 0x0B: 0x80, 0x0C: 0x80, 0x0D: 0x80, 0x10: 7, 0x12: 7},
    "pcf8563": {0x00: 0x08, 0x09: 0x80, 0x0A: 0x80, 0x0B: 0x80, 0x0C: 0x80, 0x0D: 0x80, 0x0E: 3},
}
# The bits that each field of the time has. The others read as 0.
_BITS = {"second": 0x7F, "minute": 0x7F, "hour": 0x3F, "day": 0x3F, "month": 0x1F, "year": 0xFF}
_NXP_STOP, _PCF8523_TWELVE_HOUR = 0x20, 0x08
_FIRST_TICK_MS = {"pcf8523": 500, "pcf8563": 508}  # after the STOP bit is cleared
_TWELVE_HOUR_BIT = {"ds3231": 0x40, "ds1307": 0x40, "ds1302": 0x80}  # in the hours
_HALTED_WHEN_NEW = ("ds1307", "ds1302")  # Their oscillators start when the time is first written.
STOPPED_PPM = -1000000


class ClockChip:
    """A clock chip of the given `model`, which has been set and has a good battery.

    Its time is the true time plus `error_ms`, plus what its crystal has gained since `set_ppm`.
    """

    def __init__(self, board: "Board", model: str) -> None:
        self._board = board
        self.error_ms = 0
        self._ppm = self._ppm_since_ms = 0
        self.invalid = False  # the chip's flag that its oscillator stopped or its battery ran low
        self.stuck_at: int | None = None  # the Unix time that it shows while it is not counting
        self.start_up_ms = 400  # how long a halted oscillator takes to start
        self._starting_at = 0  # the Unix time that it shows until its oscillator has started
        self.twelve_hour = False
        self.bus_error = 0  # an errno, or -1 for a chip that is not there
        # A chip whose read was cut short holds SDA low for this many more clock pulses.
        self.holds_sda = 0
        self.forced: dict[int, int] = {}  # wrong values that registers read as, by address
        self.deaf = False  # It acknowledges each write, and takes none.
        self.become(model)

    def become(self, model: str) -> None:
        """Makes it a chip of that model, which holds the same time."""
        self.model, self._nxp = model, model.startswith("pcf")
        self.address = {"pcf8563": 0x51, "ds1302": -1}.get(model, 0x68)  # A DS1302 is not I2C.
        self.most_hz = 100000 if model == "ds1307" else 400000
        names = _REGISTERS[model].split()
        self._at = {names[i]: i for i in range(len(names))}
        self._flag_at = self._at.get("STATUS", self._at["second"])
        self._registers = bytearray(len(names))
        self._reset_registers()
        if model == "pcf8523":
            self._registers[self._at["POWER"]] = 0  # Whoever set it has turned its battery on.

    def _reset_registers(self) -> None:
        for address in range(len(self._registers)):
            self._registers[address] = _POWER_ON[self.model].get(address, 0)

    def set_ppm(self, ppm: int) -> None:
        """Makes the crystal run that many parts per million fast. STOPPED_PPM stops it."""
        self._set_ms(self._ms())
        self._ppm = ppm

    def lose_time(self) -> None:
        """Acts out a new chip or a flat battery: it goes back to 2000, with its flag set."""
        self._reset_registers()
        self._set_ms(946684800000)
        self.invalid, self.twelve_hour = True, False
        self.stuck_at = 946684800 if self.model in _HALTED_WHEN_NEW else None

    def lose_supply(self) -> None:
        """Acts out a power cut, which a PCF8523 survives only if it has been told to."""
        if self.model == "pcf8523" and self._registers[self._at["POWER"]] & 0x40:
            self.lose_time()

    def _ms(self) -> int:
        """The chip's Unix time in milliseconds."""
        board = self._board
        gained_ms = (board.ms - self._ppm_since_ms) * self._ppm // 1000000
        return 1000 * board.start + board.ms + self.error_ms + gained_ms

    def _set_ms(self, unix_ms: int) -> None:
        board = self._board
        self.error_ms, self._ppm_since_ms = unix_ms - 1000 * board.start - board.ms, board.ms

    def _time(self) -> int:
        return self.stuck_at or max(self._ms() // 1000, self._starting_at)

    def _latch(self) -> None:
        """Copies the present time into the registers, in BCD."""
        t, at, registers = self._time(), self._at, self._registers
        year, month, day, hour, minute, second = from_unix(t)
        afternoon = self.twelve_hour and hour >= 12
        for name, number in (
            ("second", second),
            ("minute", minute),
            ("hour", (hour + 11) % 12 + 1 if self.twelve_hour else hour),
            ("weekday", (t // 86400 + 4) % 7 + (0 if self._nxp else 1)),
            ("day", day),
            ("month", month),
            ("year", year % 100),
        ):
            registers[at[name]] = number // 10 * 16 + number % 10
        if self.twelve_hour:
            registers[at["hour"]] |= _TWELVE_HOUR_BIT.get(self.model, 0) | 0x20 * afternoon
            if self.model == "pcf8523":
                registers[at["CONTROL"]] |= _PCF8523_TWELVE_HOUR
        registers[self._flag_at] = registers[self._flag_at] & 0x7F | 0x80 * self.invalid

    def _addresses(self, first: int, count: int) -> list[int]:
        return [(first + i) % len(self._registers) for i in range(count)]

    def read(self, first: int, count: int) -> bytes:
        """A read of `count` registers, from the address `first`."""
        self._latch()
        return bytes(
            [self.forced.get(a, self._registers[a]) for a in self._addresses(first, count)]
        )

    def write(self, first: int, data: bytes) -> None:
        """A write to the registers from the address `first`. It may set or stop the clock."""
        if self.deaf:
            return
        self._latch()
        at, registers = self._at, self._registers
        was_held = self._held()
        addresses = self._addresses(first, len(data))
        for address, byte in zip(addresses, data):
            registers[address] = byte
        self.invalid = bool(registers[self._flag_at] & 0x80)
        if self.model == "pcf8523":
            self.twelve_hour = bool(registers[at["CONTROL"]] & _PCF8523_TWELVE_HOUR)
        else:
            self.twelve_hour = bool(registers[at["hour"]] & _TWELVE_HOUR_BIT.get(self.model, 0))
        if self._held() and not was_held:
            self.stuck_at = self._time()
        if at["second"] in addresses or at["year"] in addresses:
            self._take_time()
        if was_held and not self._held():
            self._set_ms(1000 * self._time() + 1000 - _FIRST_TICK_MS[self.model])
            self.stuck_at = None

    def _held(self) -> bool:
        """Whether an NXP chip's STOP bit holds its prescaler in reset."""
        return self._nxp and bool(self._registers[self._at["CONTROL"]] & _NXP_STOP)

    def _take_time(self) -> None:
        """Counts on from the time that was just written. Nonsense is taken as the nearest date."""
        n = {}
        for name in _BITS:
            bcd = self._registers[self._at[name]] & _BITS[name]
            n[name] = (bcd >> 4) * 10 + (bcd & 15)
        if self.twelve_hour:
            n["hour"] = n["hour"] % 20 % 12 + 12 * (n["hour"] >= 20)
        month = min(max(n["month"], 1), 12)
        t = to_unix(2000 + n["year"] % 100, month, n["day"], n["hour"], n["minute"], n["second"])
        # Writing restarts the second in a Maxim chip, but not in an NXP one.
        phase_ms = self._ms() % 1000 if self._nxp else 0
        if self.stuck_at and self.model in _HALTED_WHEN_NEW:
            phase_ms, self._starting_at = -self.start_up_ms, t
            self._board.at(self._board.ms - phase_ms, lambda: setattr(self, "_starting_at", 0))
        self._set_ms(1000 * t + phase_ms)
        self.stuck_at, self.forced = t if self._held() else None, {}
        self._board.emit("chip_set", self.model, t)
