"""The device's one clock, and the choice of which source it follows."""

from .. import const


class _PendingStep:
    """A large correction that a source has asked for since `since_ms`, not yet confirmed."""

    def __init__(self, offset_ms: int, since_ms: int) -> None:
        self.offset_ms, self.since_ms, self.readings = offset_ms, since_ms, 0


# The fields of each entry in _SOURCES. After a reading, a source locks out those of lower rank for
# _LASTS_S seconds. A reading may arrive up to _LATE_MS after the time that it states.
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
_END = const(4102444800)  # The clock chips cannot count past 2099.
_SMALL_MS = const(2000)  # A correction up to this size needs no confirmation.
_HALF_YEAR_S = const(15800000)
_HOLD_S = const(30)  # After a step back of up to this, `now` pauses so that no second repeats.


class Clock:
    """The time of day, kept by the board's tick counter and corrected by ranked sources.

    The sources are, from the highest rank down: "gps", "ntp", "manual", "rtc" and "board".

    Attributes:
        ms: Milliseconds since start-up. It never wraps and is never corrected.
        rc_counted_ms: How much of `ms` an ESP32 has counted on its RC oscillator, in light sleep.
        offset_ms: Unix milliseconds less `ms`.
        now: Unix seconds, or None until a source has been trusted.
        not_before: The earliest Unix time that is plausible, normally the date of deployment.
        confirmed_by, confirmed_ms: The source of the last accepted reading, and `ms` at the time.
        corrections: The number of corrections so far. A change tells parts to recompute waits.
        steps: The number of large corrections, including the first setting.
        repaired: True if the date depends on a guess at how often a GPS week count rolled over.
    """

    def __init__(self, not_before: int) -> None:
        self.not_before = not_before
        self.ms = self.rc_counted_ms = 0
        self.now: int | None = None
        self.confirmed_by: str | None = None
        self.confirmed_ms = 0
        self.corrections = 0
        self.steps = 0
        self.repaired = False
        self.offset_ms = 0
        self._pending: dict[str, _PendingStep] = {}

    def advance(self, elapsed_ms: int) -> None:
        """Moves the clock on by the milliseconds that the tick counter has measured."""
        self.ms += elapsed_ms
        if self.now is not None:
            self.now = max(self.now, (self.ms + self.offset_ms) // 1000)

    def wait_ms(self, t: int) -> int:
        """Returns the milliseconds until Unix time `t`, negative if it has passed."""
        return t * 1000 - self.offset_ms - self.ms

    def source(self) -> str | None:
        """Returns the source being followed: "board" if it has gone quiet, None before any."""
        name = self.confirmed_by
        if name and self.ms - self.confirmed_ms > _SOURCES[name][_LASTS_S] * 1000:
            return "board"
        return name

    def years_from(self, t: int | None) -> bool:
        """Returns whether `t` is over half a year from `now`, too far for drift or a wrong zone."""
        return bool(t and self.now and abs(t - self.now) > _HALF_YEAR_S)

    def outranked(self, source: str, t: int | None = None) -> bool:
        """Returns whether a source of higher rank than `source` is being followed.

        `t` is the reading of `source`, in Unix seconds. A date that was guessed after a GPS
        rollover does not outrank a reading that is far from it.
        """
        if self.repaired and self.years_from(t):
            return False
        return _SOURCES[self.source() or "board"][_RANK] > _SOURCES[source][_RANK]

    def believable(self, t: int) -> bool:
        """Returns whether Unix time `t` lies between `not_before` and the year 2100."""
        return self.not_before <= t < _END

    def miss_ms(self, source: str, t: int, fraction_ms: int = 0) -> int:
        """Returns the smallest correction, in milliseconds, that agrees with a reading.

        The reading is `t` Unix seconds plus `fraction_ms`. The result is positive if the clock is
        behind, and 0 if it is ahead by no more than the source's usual delay.
        """
        wait_ms = self.wait_ms(t) + fraction_ms
        return wait_ms if wait_ms > 0 else min(0, wait_ms + _SOURCES[source][_LATE_MS])

    def set(self, source: str, t: int, fraction_ms: int = 0) -> None:
        """Corrects the clock to `t` Unix seconds plus `fraction_ms`, without any check."""
        miss_ms = self.miss_ms(source, t, fraction_ms)
        if self.now is None or abs(miss_ms) > _SMALL_MS:
            miss_ms = self.wait_ms(t) + fraction_ms
            self.steps += 1
            self._pending.clear()
        if miss_ms:
            self.offset_ms += miss_ms
            self.corrections += 1
        if self.now is None or not 0 <= self.now - t <= _HOLD_S:
            self.now = t
        self.confirmed_by, self.confirmed_ms, self.repaired = source, self.ms, False

    def offer(self, source: str, t: int, fraction_ms: int = 0) -> bool:
        """Considers a reading of `t` Unix seconds plus `fraction_ms` from `source`.

        Returns True if the reading was accepted or was not needed. Returns False if it is
        implausible or still unconfirmed, in which case the source should offer another soon.
        """
        if not self.believable(t):
            return False
        if self.outranked(source, t):
            return True
        if self.now is None or abs(self.miss_ms(source, t, fraction_ms)) > _SMALL_MS:
            # A large step needs three readings that keep pace with the ticks for 3 s. That rules
            # out both a single wild reading and a source that is stuck.
            offset_ms = t * 1000 + fraction_ms - self.ms
            pending = self._pending.get(source)
            if not pending or abs(offset_ms - pending.offset_ms) > 1400:
                pending = self._pending[source] = _PendingStep(offset_ms, self.ms)
            pending.readings += 1
            if pending.readings < 3 or self.ms - pending.since_ms < 3000:
                return False
        self._pending.pop(source, None)
        self.set(source, t, fraction_ms)
        return True
