"""A GPS receiver as bytes on a wire."""

from .dates import from_unix

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .board import Board

_LATENCY_MS = 80  # from the start of a second to its first byte


def sentence(body: str) -> bytes:
    """An NMEA sentence: `body` with its `$`, checksum and line end."""
    checksum = 0
    for byte in body.encode():
        checksum ^= byte
    return ("$%s*%02X\r\n" % (body, checksum)).encode()


def _coordinate(degrees: float, width: int, sides: str) -> str:
    whole, rest = int(abs(degrees)), int(abs(degrees) % 1 * 600000)
    return "%0*d%02d.%04d,%s" % (width, whole, rest // 10000, rest % 10000, sides[degrees < 0])


class Receiver:
    """A GPS receiver that sends a burst of NMEA sentences each second, at its baud rate.

    The time that it reports is the true time plus `error_s`.
    """

    def __init__(self, board: "Board", latitude: float, longitude: float, baud: int) -> None:
        self._board, self.baud = board, baud
        self.connected = self.fix = True
        self.error_s = 0
        self.noise = 0  # one byte in this many is damaged; 0 for none
        self.move(latitude, longitude)

    def move(self, latitude: float, longitude: float) -> None:
        """Sets the place that it reports, in degrees north and east."""
        self._place = _coordinate(latitude, 2, "NS") + "," + _coordinate(longitude, 3, "EW")
        rest = ["GPGSA,A,3,02,05,12,15,18,24,25,29,,,,,1.8,0.9,1.5", "GPVTG,,T,,M,0.02,N,0.04,K,A"]
        for page in (1, 2, 3):
            rest.append("GPGSV,3,%d,12,02,41,097,38,05,23,211,31,12,67,302,44,15,09,044,22" % page)
        self._rest = b"".join(sentence(body) for body in rest)
        self._made = (-1, b"")

    def _burst(self, second: int) -> bytes:
        """The bytes sent in that second of the run. The last result is cached."""
        if self._made[0] != second:
            year, month, day, hour, minute, sec = from_unix(
                self._board.start + second + self.error_s
            )
            time = "%02d%02d%02d.00" % (hour, minute, sec)
            if self.fix:
                date = "%02d%02d%02d" % (day, month, year % 100)
                data = sentence("GPRMC,%s,A,%s,0.02,,%s,,,A" % (time, self._place, date))
            else:
                data = sentence("GPRMC,%s,V,,,,,,,060180,,,N" % time)
            data = (data + self._rest)[: self.baud * 9 // 100]
            if self.noise:
                damaged = bytearray(data)
                for i in range(second * 7919 % self.noise, len(data), self.noise):
                    damaged[i] = (second + i) * 151 & 255
                data = bytes(damaged)
            self._made = (second, data)
        return self._made[1]

    def sent(self, from_ms: int, to_ms: int, most: int) -> bytes:
        """The bytes on the wire between two times of the run, cut to the first `most`."""
        data = b""
        second = max(0, (from_ms - _LATENCY_MS) // 1000)
        while self.connected and len(data) < most and second * 1000 + _LATENCY_MS < to_ms:
            begins_ms = second * 1000 + _LATENCY_MS
            first = max(0, (from_ms - begins_ms) * self.baud // 10000)
            data += self._burst(second)[first : (to_ms - begins_ms) * self.baud // 10000]
            second += 1
        return data[:most]
