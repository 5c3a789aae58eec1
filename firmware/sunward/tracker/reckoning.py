"""What to believe of a motor axis, after each run and at rest: where it is, and what is wrong."""

from .. import const
from ..task import Task
from .feedback import STALLED, WRONG_WAY
from .motor_run import ARRIVED, AT_SWITCH, CUT_SHORT, Run

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..drivers.motor import Bridge
    from ..drivers.pins import Contact
    from ..task import Context
    from .feedback import Timed
    from .stroke import Stroke

_PAUSE_MS = const(1000)  # between two runs, and after a reset
_RETRY_MS = const(60000)
_TRIES = const(3)
_WATCH_MS = const(5000)
NEAR_END = 0.03  # of the stroke
_LEAST_DEG = const(0.15)
_ADRIFT_DEG = const(3)  # more than this is worth a fault
_LOST = "its position is not known, and it has no end to find: send the tracker 'at ANGLE'"
_UNSURE = "the power failed during a long move: send the tracker 'at ANGLE'"
_ADRIFT = "may be out of place after a power cut or a stall, until it next finds an end"
_BROKEN = "its potentiometer reads out of range"


def along(position: float, way: int, distance: float) -> float:
    """Where a move ends. It cannot leave the stroke."""
    return max(0.0, min(1.0, position + (distance if way else -distance)))


class Reckoning(Task):
    """As a task, it only watches while the motor should be at rest."""

    kind = "motor"

    def __init__(
        self,
        context: "Context",
        name: str,
        settings: dict,
        stroke: "Stroke",
        bridge: "Bridge",
        feedback: "Timed",
        switches: "list[Contact | None]",
    ) -> None:
        self.name, self._context, self.stroke = name, context, stroke
        self._bridge, self._feedback, self._switches = bridge, feedback, switches
        angles = settings.get("limits", settings["angle"])
        self.limits = (min(angles), max(angles))
        self._end_stops = settings["end_stops"]
        # The ends that it can find by running into them. One within the limits is preferred.
        self._ends = [way for way in (0, 1) if self._end_stops or switches[way]]
        inside = [way for way in self._ends if settings["angle"][way] in self.limits]
        self.homes = [] if feedback.absolute else inside or self._ends
        self.span_deg = abs(settings["angle"][1] - settings["angle"][0])
        self._least = max(_LEAST_DEG / self.span_deg, 2 * feedback.step)
        self.tracker: Task = self  # who is to be woken when something changes
        self.run: Run | None = None
        self.waiting: str | None = None  # why the last move was not made
        self.night: int | None = None  # set while the nightly homing is under way
        self._goal: float | None = None  # of the present run; None is to find an end
        self._reached: float | None = None
        self._noted: tuple | None = None  # the run that the record on flash announces
        self._to_end = self._unproven = self._stopped_short = False
        self._home_way, self._home_left = 0, 0.0
        self._stalled_at: float | None = None  # while homing, short of the end
        self._backed_off = False
        self._coast = 0.0
        self._tries = self._failed_day = 0
        self._free_ms = context.clock.ms + _PAUSE_MS
        self._retry_ms = 0
        self._rest(0)
        self._sense()

    @property
    def angle(self) -> float | None:
        position, run = self.stroke.position, self.run
        if position is not None and run:
            position = along(position, run.way, run.moved)
        return None if position is None else self.stroke.angle(position)

    def tell(self, angle: float) -> None:
        """A person says where it is."""
        self._found(self.stroke.at(angle))
        self.fault, self.due_ms = None, 0
        self.stroke.keep()

    def forgive(self) -> None:
        self._tries = self._retry_ms = 0

    def _day(self) -> int:
        clock = self._context.clock
        return (
            clock.now + self._context.zone.offset(clock.now) if clock.now else clock.ms // 1000
        ) // 86400

    def given_up(self) -> bool:
        if self._tries and self._day() != self._failed_day:
            self._tries = 0
        return self._tries >= _TRIES

    def _fail(self, fault: str) -> None:
        self.fault, self.due_ms, self._failed_day = fault, 0, self._day()
        self._tries, self._retry_ms = self._tries + 1, self._context.clock.ms + _RETRY_MS

    def _found(self, position: float) -> None:
        self.stroke.position, self.stroke.doubt, self._reached = position, 0.0, None
        self._home_left, self._stalled_at, self._backed_off = 0.0, None, False
        self.stroke.adrift = 0.0

    def _sense(self) -> None:
        """A sensor outranks the remembered position."""
        stroke = self.stroke
        if self._feedback.absolute:
            seen, known = self._feedback.position(), stroke.position
            if seen is None or known is None or abs(seen - known) > self._feedback.step:
                stroke.position = seen
            stroke.adrift = stroke.doubt = 0.0
            if seen is None or self.fault == _BROKEN:
                self.fault = _BROKEN if seen is None else None
            return
        pressed = [way for way in (0, 1) if self._pressed(way)]
        if len(pressed) == 1 and (
            stroke.position is None or abs(stroke.position - pressed[0]) > NEAR_END
        ):
            self._found(pressed[0])
        if not self.homes and (stroke.position is None or stroke.doubt > NEAR_END):
            self.fault = _LOST if stroke.position is None else self.fault or _UNSURE
        elif self.fault in (None, _ADRIFT):
            self.fault = _ADRIFT if stroke.adrift * self.span_deg > _ADRIFT_DEG else None

    def _pressed(self, way: int) -> bool:
        switch = self._switches[way]
        return bool(switch and switch.active())

    def _tells_end(self, way: int) -> bool:
        return bool(self._switches[way]) or self._feedback.senses

    def _finish(self, run: Run) -> None:
        stroke, feedback, way, outcome = self.stroke, self._feedback, run.way, run.outcome
        self.run, self._noted, self.counting, self.due_ms = None, None, False, 0
        stroke.duty.add(run.began_ms + run.ran_ms, run.ran_ms)
        self._free_ms = self._context.clock.ms + _PAUSE_MS + 1  # after it is seen to stand still
        if stroke.position is not None:
            stroke.position = along(stroke.position, way, run.moved)
            stroke.doubt += (feedback.slip * run.moved + feedback.slip / 40) * bool(self.homes)
        if self._goal is None and self._to_end:
            self._home_left = max(0.001, self._home_left - run.moved)
        self._sense()
        at_end = outcome == AT_SWITCH or (outcome == STALLED and self._met_end_stop(run))
        self._stopped_short = at_end and feedback.absolute
        if at_end:
            self._arrive_at_end(run)
        elif outcome == ARRIVED and self._to_end:
            if self._tells_end(way):
                stroke.position, self._home_left = None, 0.0
                self._fail("did not find its end")
            else:
                self._arrive_at_end(run)
        elif outcome == ARRIVED and self._goal is None:
            self._backed_off = True
        elif outcome == ARRIVED:
            self._reached, self._coast = self._goal, (self._coast + max(0, run.coasted)) / 2
            self.fault, self._tries, self._unproven = None, 0, False
        elif outcome != CUT_SHORT:
            if outcome == STALLED and self._goal is None and self._to_end:
                self._stalled_at, self._backed_off = stroke.position, False
            if self._unproven and not run.moved:
                stroke.position = None  # what it took for an end was this jam
            self._fail(str(outcome))
            self._drift(run)
            if outcome == WRONG_WAY and self._pressed(1 - way):
                self._tries = _TRIES  # another try would drive it past that switch
        elif not run.moved:
            self._drift(run)
        self._sense()
        self._rest(way)
        stroke.keep()

    def _drift(self, run: Run) -> None:
        """If its pulses have failed, it ran on uncounted."""
        if self._feedback.counts:
            unseen = max(0.0, run.ran_ms / self._feedback.travel_ms[run.way] - run.moved)
            self.stroke.adrift += unseen
            self.stroke.doubt += unseen * bool(self.homes)

    def _met_end_stop(self, run: Run) -> bool:
        position, before, way = self.stroke.position, self._stalled_at, run.way
        if not self._end_stops or self._switches[way]:
            return False
        if position is None:
            return self._to_end
        at_stake_deg = (abs(way - position) + self.stroke.adrift) * self.span_deg
        if self._feedback.counts and not run.moved and at_stake_deg > _ADRIFT_DEG:
            return False  # with not one pulse, it may as well be a jam or a dead sensor
        again = self._backed_off and before is not None and abs(position - before) < NEAR_END / 2
        return again or abs(way - position) <= self.stroke.doubt + NEAR_END

    def _arrive_at_end(self, run: Run) -> None:
        self._unproven = self.stroke.position is None and run.outcome == STALLED and not run.moved
        if not self._unproven:
            self.fault, self._tries = None, 0
        if not self._feedback.absolute:
            self._found(run.way)
        self._reached = self._goal
        if self.night is not None:
            self.stroke.homed = self.night

    def _rest(self, way: int) -> None:
        self._feedback.begin(way)
        self._last_way, self._watched_ms = way, self._context.clock.ms

    def step(self) -> int:
        ms, stroke, feedback = self._context.clock.ms, self.stroke, self._feedback
        if self.run:
            return _WATCH_MS
        if not self._noted:
            stroke.redate()
        since_ms, before = ms - self._watched_ms, stroke.position
        if since_ms < _PAUSE_MS:
            return _PAUSE_MS - since_ms
        crept = feedback.moved(0)
        self._sense()
        if feedback.absolute and None in (before, stroke.position):
            crept = 0  # a wire that breaks or is mended makes the reading jump
        # Wind rocks a reed now and then. A welded contact keeps it going.
        if abs(crept) > max(3 * feedback.step, 0.3 * since_ms / max(feedback.travel_ms)):
            self._fail("moves with its outputs off")
            if before is not None and feedback.counts:
                stroke.position = along(before, self._last_way, crept)
                stroke.doubt += 2 * crept
                stroke.keep()
        self._rest(self._last_way)
        if self.waiting or stroke.position != before:
            self.tracker.due_ms = 0
        return _WATCH_MS
