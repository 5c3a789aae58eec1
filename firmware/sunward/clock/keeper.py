"""The device's one clock, and the choice of which source it follows."""

from .. import const


class _Doubt:
    """A large correction that a source has asked for since `since_ms`."""

    def __init__(self, offset_ms: int, since_ms: int) -> None:
        self.offset_ms, self.since_ms, self.readings = offset_ms, since_ms, 0


# A reading keeps lower ranks out while it lasts, and may come this late in its second.
_RANK = const(0)
_LASTS_S = const(1)
_LATE_MS = const(2)
_SOURCES = {
    "gps": (4, 2400, 400),
    "ntp": (3, 9000, 100),
    "manual": (2, 120, 400),
    "rtc": (1, 300, 999),
    "board": (0, 0, 999),
}
_END = const(4102444800)  # 2100-01-01, where the clock chips end
_SMALL_MS = const(2000)  # a correction up to this needs no confirming
_HALF_YEAR_S = const(15800000)
_HOLD_S = const(30)  # after a step back of up to this, `now` waits instead of running twice


class Clock:
    """Runs on the board's ticks; sources only correct it.

    `ms` is the time since start, and never wraps. `now` is Unix seconds, or None until trusted.
    """

    def __init__(self, not_before: int) -> None:
        self.not_before = not_before
        self.ms = 0
        self.now: int | None = None
        self.confirmed_by: str | None = None
        self.confirmed_ms = 0
        self.corrections = 0  # counts every change, so that waits can be worked out again
        self.steps = 0  # counts the large ones
        self.repaired = False  # the date rests on a guess at a GPS's week rollovers
        self._offset_ms = 0
        self._doubts: dict[str, _Doubt] = {}

    def advance(self, elapsed_ms: int) -> None:
        self.ms += elapsed_ms
        if self.now is not None:
            self.now = max(self.now, (self.ms + self._offset_ms) // 1000)

    def wait_ms(self, t: int) -> int:
        """From now until Unix time `t`."""
        return t * 1000 - self._offset_ms - self.ms

    def source(self) -> str | None:
        """The source being followed: "board" once all have gone quiet, None without a time."""
        name = self.confirmed_by
        if name and self.ms - self.confirmed_ms > _SOURCES[name][_LASTS_S] * 1000:
            return "board"
        return name

    def years_from(self, t: int | None) -> bool:
        """Too far for drift, or for a clock that was set to the wrong zone."""
        return bool(t and self.now and abs(t - self.now) > _HALF_YEAR_S)

    def outranked(self, source: str, t: int | None = None) -> bool:
        """`t` is the source's reading, which beats a guess."""
        if self.repaired and self.years_from(t):
            return False
        return _SOURCES[self.source() or "board"][_RANK] > _SOURCES[source][_RANK]

    def believable(self, t: int) -> bool:
        return self.not_before <= t < _END

    def miss_ms(self, source: str, t: int, fraction_ms: int = 0) -> int:
        """How far the clock must move to agree with a reading."""
        wait_ms = self.wait_ms(t) + fraction_ms
        return wait_ms if wait_ms > 0 else min(0, wait_ms + _SOURCES[source][_LATE_MS])

    def set(self, source: str, t: int, fraction_ms: int = 0) -> None:
        """Takes a time without question."""
        miss_ms = self.miss_ms(source, t, fraction_ms)
        if self.now is None or abs(miss_ms) > _SMALL_MS:
            miss_ms = self.wait_ms(t) + fraction_ms
            self.steps += 1
            self._doubts.clear()
        if miss_ms:
            self._offset_ms += miss_ms
            self.corrections += 1
        if self.now is None or not 0 <= self.now - t <= _HOLD_S:
            self.now = t
        self.confirmed_by, self.confirmed_ms, self.repaired = source, self.ms, False

    def offer(self, source: str, t: int, fraction_ms: int = 0) -> bool:
        """Takes a reading. False means that it is in doubt, and another should follow soon."""
        if not self.believable(t):
            return False
        if self.outranked(source, t):
            return True
        if self.now is None or abs(self.miss_ms(source, t, fraction_ms)) > _SMALL_MS:
            # Three readings that keep pace for 3 s: neither a wild one nor a stuck source can.
            offset_ms = t * 1000 + fraction_ms - self.ms
            doubt = self._doubts.get(source)
            if not doubt or abs(offset_ms - doubt.offset_ms) > 1400:
                doubt = self._doubts[source] = _Doubt(offset_ms, self.ms)
            doubt.readings += 1
            if doubt.readings < 3 or self.ms - doubt.since_ms < 3000:
                return False
        self._doubts.pop(source, None)
        self.set(source, t, fraction_ms)
        return True
