"""A DS1302's serial interface, edge by edge, in front of the registers of a `ClockChip`."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .board import Board
    from .chips import ClockChip

# A command byte has its top bit set, a bit that selects the RAM, five of address, and one to read.
_COMMAND, _RAM, _READ = 0x80, 0x40, 0x01
_CONTROL_ADDRESS, _BURST_ADDRESS, _CLOCK_REGISTERS = 7, 31, 8
_WRITE_PROTECT = 0x80


class ThreeWire:
    """The chip's side of the wires on the GPIO numbers `ce`, `clk` and `dat`."""

    def __init__(self, board: "Board", chip: "ClockChip", ce: int, clk: int, dat: int) -> None:
        self._board, self._chip = board, chip
        self.pins = self._ce, self._clk, self._dat = ce, clk, dat
        self._driven: dict[int, int | None] = {}  # what the board drives each pin to
        self._taken: list[int] = []  # the bits that the chip has taken since CE rose
        self._to_give: list[int] = []
        self._given: int | None = None  # what the chip drives DAT to

    def drive(self, pin: int, level: int | None) -> None:
        """The board drives `pin` to `level`, or with None lets it go."""
        # The chip has a pull-down on each pin.
        changed = bool(level) != bool(self._driven.get(pin))
        self._driven[pin] = level
        if changed and pin == self._ce:
            if level and self._driven.get(self._clk):
                self._board.emit("damage", "a DS1302 was enabled while its clock was high")
            self._taken, self._to_give, self._given = [], [], None
        elif changed and pin == self._clk and self._driven.get(self._ce) and self._present():
            if level:
                self._rise()
            elif self._to_give:
                self._given = self._to_give.pop(0)
        if self._given is not None and self._driven.get(self._dat) is not None:
            self._board.emit("damage", "the board and a DS1302 both drove its data line")

    def level(self, pulled_up: bool) -> int:
        """What the board reads on DAT."""
        if self._given is not None:
            return self._given
        return int(pulled_up and not self._present())

    def _present(self) -> bool:
        return self._chip.model == "ds1302" and not self._chip.bus_error

    def _rise(self) -> None:
        """The chip takes a bit, and lets DAT go until the clock falls."""
        self._given = None
        bits = self._taken
        bits.append(self._driven.get(self._dat) or 0)
        if len(bits) % 8:
            return
        command, *data = [
            sum([bits[start + i] << i for i in range(8)]) for start in range(0, len(bits), 8)
        ]
        address = command >> 1 & 31
        first, count = (0, _CLOCK_REGISTERS) if address == _BURST_ADDRESS else (address, 1)
        if not command & _COMMAND or command & _RAM or first >= _CLOCK_REGISTERS:
            return
        if command & _READ:
            if not data:
                self._to_give = [
                    b >> i & 1 for b in self._chip.read(first, count) for i in range(8)
                ]
        elif len(data) == count:  # A burst that is cut short writes nothing.
            protected = self._chip.read(_CONTROL_ADDRESS, 1)[0] & _WRITE_PROTECT
            if first == _CONTROL_ADDRESS or not protected:
                self._chip.write(first, bytes(data))
