"""The oracle's rules for an axis's faults: what each excuses, and what must hold in spite of it."""

from collections import deque
from collections.abc import Callable
from math import inf

from . import allowances as allow
from .axes import PERIOD_S, Axis
from .excuses import Excuses

_UNMEASURED, _UNSEEN = "unmeasured travel", "unseen travel"


class Drive:
    """Follows the faults that are injected into the `axis` called `name`, and opens their excuses.

    It checks stalls, damage and the writes that a weld causes. `fail` is called with a kind and a
    message for each broken rule. Times are seconds from the start of the run.

    Attributes:
        freed_s: When a fault last ended that the axis may need a fresh run to put right.
        switch_mended_s: When the wire to one of its end switches was last mended.
        ran_without_pulses: True if a jam or a cut wire kept its last run from being counted.
        may_run_by_time: Set while a stow may take that for the sign of a dead sensor.
    """

    def __init__(
        self, name: str, axis: Axis, excuses: Excuses, fail: Callable[[str, str], None]
    ) -> None:
        self.name, self.axis, self._excuses, self._fail = name, axis, excuses, fail
        self.freed_s = self.switch_mended_s = self._jammed_s = self._weld_ended_s = -inf
        self.ran_without_pulses = self.may_run_by_time = False
        self._glitch_ends_s = [-inf, -inf]  # for the switch at each end
        self._rested_s = 0.0
        self._driven_there = False  # A run has ended, and may have ended on a switch.
        self._writes_s: deque[float] = deque(maxlen=100)
        self._events_s: deque[float] = deque(maxlen=100)

    # Injected faults

    def jam(self, now_s: float, jammed: bool) -> None:
        """Records that it was jammed or freed."""
        if jammed == self.axis.jammed:
            return
        cause = "jam" if self.axis.sensed else "jam, with no sensor"
        self._excuses.set(now_s, self.name, cause, jammed)
        self.axis.jammed = jammed
        if jammed:
            self._jammed_s = now_s
        else:
            self.freed_s = now_s

    def weld(self, now_s: float, welded: bool) -> None:
        """Records that one of its relays was welded or replaced."""
        if welded == self.axis.welded:
            return
        self._excuses.set(now_s, self.name, "weld", welded)
        self._driven_there = False
        self.axis.welded = welded
        self._writes_s.clear()
        self.lose_track(now_s)
        if not welded:
            self.freed_s = self._weld_ended_s = now_s

    def cut(self, now_s: float, pin: int, cut: bool) -> None:
        """Records that the wire to its sensor or to one of its switches was cut or mended."""
        axis, excuses = self.axis, self._excuses
        if pin == axis.sensor_pin:
            excuses.set(now_s, self.name, "cut wiper" if axis.absolute else "cut pulse wire", cut)
            if cut:
                axis.sensor_cut = True
            else:
                axis.mend_sensor()
                self.freed_s = now_s
            return
        end = axis.switches[pin]
        (axis.cut_switches.add if cut else axis.cut_switches.discard)(end)
        if not cut:
            self.switch_mended_s = now_s
        excuses.set(now_s, self.name, "switch stuck", cut)
        if axis.normally_closed:
            excuses.set(now_s, self.name, "switch stuck active", cut)

    def glitch(self, now_s: float, pin: int, seconds: float) -> None:
        """Records a false reading of its sensor or of one of its switches."""
        axis, cause = self.axis, "switch glitch"
        if pin == axis.sensor_pin:
            cause = "wiper glitch" if axis.absolute else "pulse glitch"
            axis.add_stray_pulses(2)  # Each of its edges may look like one.
        else:
            self._glitch_ends_s[axis.switches[pin]] = now_s + seconds
        self._excuses.happen(now_s, self.name, cause, seconds)

    def lose_track(self, now_s: float) -> None:
        """Records that the axis may have travelled farther or less far than the board can tell."""
        if not self.axis.absolute:
            self.axis.upset = self.axis.doubted = True
            self._excuses.happen(now_s, self.name, _UNMEASURED)

    # Its motion

    def pass_time(self, from_s: float, to_s: float, running: bool, wind_m_s: float) -> None:
        """Follows the axis between two times, in which its pins and its speed did not change."""
        axis = self.axis
        if axis.on_since_s is not None:
            axis.drive(to_s - from_s, wind_m_s)
            # Against an end whose switch is dead, the motor stalls just as it does in a jam.
            if axis.spoiled or axis.end() in axis.cut_switches:
                self.lose_track(to_s)
        if axis.moving and axis.welded:
            axis.ran_away_s = to_s
            self.lose_track(to_s)
            if not axis.absolute and not (axis.counted and running):
                axis.mislead()
                self._excuses.happen(to_s, self.name, _UNSEEN)
        if axis.moving or axis.welded or not running:
            self._rested_s = to_s
        elif self._driven_there and to_s > self._rested_s + allow.AT_END_S:
            self._driven_there = False
            if axis.switch_works(axis.end()):
                self._find_end(self._rested_s + allow.AT_END_S)

    def _find_end(self, now_s: float) -> None:
        self.axis.find_end()
        for cause in (_UNMEASURED, _UNSEEN):
            self._excuses.end_by(now_s + allow.END_FOUND_S, self.name, cause)

    def switch(self, now_s: float, on: bool, forward: bool) -> None:
        """Records that its motor was switched on or off, and checks a stall."""
        axis, began_s = self.axis, self.axis.on_since_s
        axis.switch(now_s, on)
        self._driven_there = False
        if on:
            axis.forward = forward
            return
        if began_s is None:
            return
        self._driven_there = self._rested_s > began_s and not axis.welded
        self.ran_without_pulses = axis.counted and (axis.jammed or axis.sensor_cut)
        pushed = now_s - max(began_s, self._rested_s) > allow.AT_STOP_S and axis.end() == forward
        on_stop = axis.end_stops and forward not in axis.switches.values()
        if pushed and on_stop and not (axis.spoiled or axis.misled):
            self._find_end(now_s)
        if axis.jammed and axis.sensed and not axis.sensor_cut:
            self._check_stall(now_s, now_s - max(began_s + allow.LAG_S, self._jammed_s))

    def _check_stall(self, now_s: float, stalled_s: float) -> None:
        if stalled_s > allow.STALL_S and not self.may_run_by_time:
            self._fail("stall", f"{self.name} was driven against a jam for {stalled_s:.2f} s")
        all_s = self.axis.ran_s(max(self._jammed_s, now_s - PERIOD_S))
        if all_s > self.axis.budget_s + allow.DUTY_MARGIN_S:
            self._fail("stall", f"{self.name} stalled for {all_s:.1f} s of twenty minutes")

    # Harm

    def unavoidable(self, now_s: float, damage: str) -> bool:
        """Returns whether no software could have prevented `damage`, as the simulator words it."""
        axis, end = self.axis, int(self.axis.forward)
        if axis.welded or now_s < self._weld_ended_s + 2 * allow.COAST_S:
            return "both ways" not in damage
        if "ran into its end" not in damage:
            return False
        if end not in axis.switches.values():
            return axis.misled
        # A normally open switch with a cut wire looks just like one that has yet to be reached.
        hidden = end in axis.cut_switches and not axis.normally_closed
        return hidden or now_s < self._glitch_ends_s[end] + 2 * allow.COAST_S

    def expect_writes(self, now_s: float) -> None:
        """Records something other than a weld that the board may store."""
        self._events_s.append(now_s)

    def wrote(self, now_s: float) -> None:
        """Records a write of the board's state, and checks that a weld is not causing a stream."""
        if not self.axis.welded:
            return
        # This write is not counted yet, because it may announce a run. A run that began in the
        # minute before may be stored as it ends in this one.
        writes = sum(at_s > now_s - allow.WELD_WINDOW_S for at_s in self._writes_s)
        events = sum(at_s > now_s - 2 * allow.WELD_WINDOW_S for at_s in self._events_s)
        self._writes_s.append(now_s)
        if writes > allow.WELD_WRITES + allow.WRITES_PER_EVENT * events:
            self._fail("wear", f"flash is written again and again while {self.name} is welded")
