"""A parser that takes the time and location from a GPS receiver's NMEA 0183 output."""

from .. import const
from .calendar import date, to_unix

_BUFFER_BYTES = const(120)  # High-precision receivers exceed the standard's limit of 82.
_ROLLOVER_S = const(619315200)  # The GPS week number wraps every 1024 weeks.


def _degrees(field: bytes, side: bytes, sides: tuple[bytes, bytes], most: int) -> float:
    """Converts a (d)ddmm.mmmm field to degrees, negative if `side` is the second of `sides`."""
    whole, _, fraction = field.partition(b".")
    if not (whole + fraction).isdigit() or len(whole) < 3:
        raise ValueError
    minutes = int(whole[-2:]) + int((fraction + b"000000")[:6]) / 1000000
    value = int(whole[:-2]) + minutes / 60
    if minutes > 60 or value > most:
        raise ValueError
    return -value if sides.index(side) else value


def _pairs(field: bytes) -> tuple[int, int, int]:
    """Splits an hhmmss or ddmmyy field into three numbers."""
    if len(field) != 6 or not field.isdigit():
        raise ValueError
    return int(field[:2]), int(field[2:4]), int(field[4:])


class NmeaReader:
    """An incremental parser of RMC, the one sentence with date, time and location together.

    Any talker is accepted (GP, GN and so on). A date before `not_before`, in Unix seconds, is taken
    for a week rollover and moved forward in steps of 1024 weeks.

    Attributes:
        counts: How many sentences had each outcome, such as "fix", "checksum" or "torn".
        repaired: True if the date of the last fix was corrected for a rollover.
    """

    def __init__(self, not_before: int = 0) -> None:
        self._not_before = not_before
        self._buffer = bytearray(_BUFFER_BYTES)
        self.repaired = False
        self._length = -1  # the bytes in the buffer, or -1 between sentences
        names = "fix no_fix other noise torn too_long checksum malformed rollover"
        self.counts = dict.fromkeys(names.split(), 0)

    def feed(self, data: bytes) -> list[tuple[int, float, float]]:
        """Parses the next bytes of the stream, which may be cut anywhere.

        Returns each fix that they complete, as Unix seconds, degrees north and degrees east.
        """
        fixes = []
        start = 0
        while True:
            dollar = data.find(b"$", start)
            if self._length >= 0:
                fix = self._take(data, start, len(data) if dollar < 0 else dollar)
                if fix:
                    fixes.append(fix)
            if dollar < 0:
                return fixes
            self.end()
            self._length = 0
            start = dollar + 1

    def end(self) -> None:
        """Drops any unfinished sentence. Call this at a gap in the stream."""
        if self._length >= 0:
            self._close("torn")

    def _close(self, outcome: str) -> None:
        self._length = -1
        # The mask keeps the count a small int, which needs no heap.
        self.counts[outcome] = (self.counts[outcome] + 1) & 0x1FFFFFFF

    def _take(self, data: bytes, start: int, end: int) -> tuple[int, float, float] | None:
        """Adds `data[start:end]` to the sentence. Returns a fix if that completes a valid one."""
        buffer, length = self._buffer, self._length
        end = min(end, start + _BUFFER_BYTES - length)
        self._length = filled = length + end - start
        buffer[length:filled] = data[start:end]
        if filled < 6:
            return None
        if buffer[2:6] != b"RMC," or buffer[0] == 80:  # 80 is "P", for a proprietary sentence.
            self._close("other" if bytes(buffer[:4]).isalpha() else "noise")
            return None
        star = buffer.find(b"*", 0, filled)
        if not 0 <= star <= filled - 3:
            if filled == _BUFFER_BYTES:
                self._close("too_long")
            return None
        body = bytes(buffer[:star])
        checksum = 0
        for byte in body:
            checksum ^= byte
        if bytes(buffer[star + 1 : star + 3]).upper() != ("%02X" % checksum).encode():
            self._close("checksum")
            return None
        try:
            return self._parse(body.split(b","))
        except (ValueError, IndexError):
            self._close("malformed")
            return None

    def _parse(self, fields: list[bytes]) -> tuple[int, float, float] | None:
        # Status A means valid. Modes N, S and M mean not valid, simulated and entered manually.
        if fields[2] != b"A" or (len(fields) > 12 and fields[12] in (b"N", b"S", b"M")):
            self._close("no_fix")
            return None
        hour, minute, second = _pairs(fields[1].partition(b".")[0])
        day, month, year = _pairs(fields[9])
        # A receiver that has rolled over sends 99 for 1999. Years from 80 up are therefore read as
        # 19xx, unless `not_before` is 2040 or later.
        year += 1900 if year >= 80 and date(self._not_before // 86400)[0] < 2040 else 2000
        t = to_unix(year, month, day, hour, minute, 59 if second == 60 else second)
        latitude = _degrees(fields[3], fields[4], (b"N", b"S"), 90)
        longitude = _degrees(fields[5], fields[6], (b"E", b"W"), 180)
        self.repaired = t < self._not_before
        if self.repaired:
            t += (self._not_before - t + _ROLLOVER_S - 1) // _ROLLOVER_S * _ROLLOVER_S
            self._close("rollover")
        self._close("fix")
        return t, latitude, longitude
