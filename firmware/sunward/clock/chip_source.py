"""The real-time clock chip as a time source.

The chip is followed only once it has been seen to tick, and only while it keeps pace with the
board's crystal. A reading that is out of pace starts a new watch for a tick, which ends like this:

    no tick                               The chip has failed.
    a tick, over a minute out             The time has jumped, and the clock may follow.
    a tick, less far out                  This is a slip, and the clock may follow.
    a second slip the same way in an hour The chip has failed, and the first slip is undone.

A failure is stored, because after a reset nothing else would show that the chip's time is wrong.
It ends when the chip is set: by a person, or from the board's clock after an hour in pace.
"""

from .. import const
from ..task import Task
from ._pace import Pace

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..drivers.clock_chip import ClockChip
    from ..drivers.storage import Store
    from .keeper import Clock

# The period is not a whole number of seconds, so readings fall at every phase of the chip's second.
# That lets the clock find where the second starts.
_POLL_MS = const(60370)
_RETRY_MS = const(1700)
_WATCH_MS = const(250)
_TICK_MS = const(1200)  # A chip that shows one second for this long has stopped.
_HOUR_MS = const(3600000)
_SETTING_MS = const(900000)  # Even a GPS that starts cold gives the time within this.
_MOST_DOUBTS = const(10)
_SOUND = "set"  # the stored state of a chip that this board has set, and that has not failed since


class ChipSource(Task):
    """Offers the chip's time to the clock, and sets the chip when a better source disagrees.

    `store` keeps the chip's state through resets. `other_model` is `ClockChip.other_model`.
    """

    name = "rtc"
    follows_clock = True
    blocks = True  # A stuck bus takes 50 ms to time out.

    def __init__(
        self,
        clock: "Clock",
        chip: "ClockChip",
        store: "Store | None" = None,
        other_model: "Callable[[], str | None] | None" = None,
    ) -> None:
        self._clock, self._chip, self._store, self._other_model = clock, chip, store, other_model
        # None if this board has never set the chip, _SOUND, or the way in which it has failed
        self._state: str | None = store.get("rtc") if store else None
        self._symptom: str | None = None  # what `fault` was made from
        self._pace: Pace | None = None  # None until the chip has ticked, and again after a write
        # A reading that awaits its tick: its Unix time, its `ms`, and how far out of pace it was
        self.watched: tuple[int, int, int] | None = None
        self._doubts = 0  # how often the time has jumped during a watch, since it was last followed
        # For the last reading that was out of pace: its `ms`, its miss if it was a slip, and the
        # clock's own Unix time in milliseconds at start-up, as the clock had it before that slip
        self._upset_ms = self._slip_ms = self._origin_ms = 0
        self._wrong = False  # A chip known to be wrong is ignored until it has been set.
        self._written_ms, self._steps = -_HOUR_MS, 0  # `ms` and `clock.steps` at the last write

    def step(self) -> int:
        """Reads the chip, and sets it if needed. Returns the milliseconds until the next poll."""
        try:
            return self._poll()
        except OSError as error:
            self.watched = None
            self._chip.free_bus()
            self._show("clock chip does not answer (%s)" % error)
            return _RETRY_MS if self._clock.now is None else _POLL_MS

    def _poll(self) -> int:
        clock = self._clock
        t = self._read()
        if t is not None:
            if self._awaits_tick(t):
                return _WATCH_MS
            self._show(self._state if self._failed() else None)
        self.watched = None
        if clock.outranked("rtc", t):
            self._wrong = t is None or abs(clock.miss_ms("rtc", t)) > 500
        elif clock.repaired and clock.years_from(t):
            # The clock's date is a guess at GPS rollovers, so the chip is the more likely right.
            self._wrong = False
        if clock.now is not None:
            by_hand = clock.confirmed_by == "manual" and clock.confirmed_ms > self._written_ms
            recovered = t and self._failed() and clock.ms - self._upset_ms > _HOUR_MS
            if by_hand or recovered:
                return self._write(clock.now, _SOUND)
            if self._wrong:
                if clock.ms - self._written_ms < _HOUR_MS and clock.steps == self._steps:
                    return _POLL_MS
                return self._write(clock.now, self._state or _SOUND)
        if self._failed():
            return _POLL_MS
        if t is None:
            return _RETRY_MS if clock.now is None else _POLL_MS
        if clock.now is None:
            clock.set("rtc", t)  # The chip has ticked, so outputs need not wait for more.
        elif not clock.offer("rtc", t):
            return _RETRY_MS
        self._doubts = 0
        return _POLL_MS

    def _read(self) -> int | None:
        """The chip's time in Unix seconds, or None with a fault if it is not valid."""
        try:
            t = self._chip.read()
            if self._clock.believable(t):
                return t
            reason: object = "is before the deployment date"
        except ValueError as error:
            reason = error
        symptom = "clock chip's time %s" % reason
        if self._state or self._pace or self._clock.ms > _SETTING_MS:
            self._show(symptom)
            return None
        # A new chip reads just like one with a flat battery. `status` says why there is no time,
        # but nothing is announced or kept while the chip may yet be set for the first time.
        symptom += ", unless it is new: then run `sunward set-time`"
        self._show(symptom)
        if self.fault == symptom:
            self.reported = symptom
        return None

    def _awaits_tick(self, t: int) -> bool:
        """Judges the reading `t`. Returns True if there is no verdict until the chip ticks."""
        clock = self._clock
        if self.watched:
            first, since_ms, miss_ms = self.watched
            watched_ms = clock.ms - since_ms
            if t == first and watched_ms < _TICK_MS:
                return True
            if t == first:
                self._fail("has stopped")
                return False
            if 0 < t - first <= watched_ms // 1000 + 2:
                self._pace = Pace(clock, t)
                if miss_ms:
                    self._note_miss(miss_ms)
                return False
            self._doubts += 1
            if self._doubts == _MOST_DOUBTS:
                self._fail("jumps about")
                return False
        miss_ms = self._pace.miss_ms(t) if self._pace else 0
        self.watched = t, clock.ms, miss_ms
        return bool(miss_ms or not self._pace)

    def _note_miss(self, miss_ms: int) -> None:
        """Takes a chip that ticks, but has moved by `miss_ms` against the board's crystal."""
        clock = self._clock
        slip_ms = miss_ms if abs(miss_ms) <= _POLL_MS else 0
        if slip_ms * self._slip_ms > 0 and clock.ms - self._upset_ms < _HOUR_MS:
            if clock.confirmed_by == "rtc":
                clock.set("board", *divmod(self._origin_ms + clock.ms, 1000))
            self._fail("runs fast" if slip_ms > 0 else "runs slow")
        self._upset_ms, self._slip_ms = clock.ms, slip_ms
        self._origin_ms = -clock.wait_ms(0) - clock.ms

    def _failed(self) -> bool:
        return self._state not in (None, _SOUND)

    def _fail(self, how: str) -> None:
        self._upset_ms, self._doubts = self._clock.ms, 0
        self._set_state("clock chip does not keep pace: it %s" % how)

    def _set_state(self, state: str) -> None:
        self._state = state
        if self._store:
            self._store.put("rtc", state)

    def _show(self, symptom: str | None) -> None:
        """Makes `symptom` the fault, unless the cause is that the chip is of another model."""
        if symptom != self._symptom:
            self._symptom = self.fault = symptom
            if symptom:
                self._is_other_model()

    def _is_other_model(self) -> bool:
        """Looks at which model is on the bus, and makes that the fault if it is the wrong one."""
        model = self._other_model and self._other_model()
        if model:
            self.fault = 'clock chip behaves like another model: try rtc = "%s"' % model
        return bool(model)

    def _write(self, now: int, state: str) -> int:
        """Sets the chip to `now`, which leaves it in `state`. Returns the milliseconds to wait."""
        clock = self._clock
        # A write restarts the chip's second, so wait until the clock is at the same phase.
        early_ms = clock.wait_ms(now) + self._chip.starts_at_ms
        if not -200 < early_ms <= 0:
            return early_ms % 1000
        # On another model, the write would land in the control registers.
        if not self._is_other_model():
            try:
                self._chip.write(now)
                self._wrong = False
            except ValueError as error:
                state = "clock chip %s" % error
            self._set_state(state)
            self._show(state if self._failed() else None)
        self._written_ms, self._steps = clock.ms, clock.steps
        self._pace, self._slip_ms, self._upset_ms = None, 0, clock.ms
        return _WATCH_MS
