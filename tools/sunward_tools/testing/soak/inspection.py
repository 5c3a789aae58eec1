"""Checks that the panel and the shutters are where they should be, and where the board says."""

from collections import Counter
from collections.abc import Callable
from math import hypot, inf
from typing import Any

from ...accuracy import reference
from . import allowances as allow
from .axes import PERIOD_S
from .plant import SHADED, VENETIAN_TILT, Expected
from .rigs import NOTICE_S, REACH_DEG
from .works import Works

_SETTLE_S = allow.SETTLE_S
_FAINT = 1  # A level below this is under three steps of a 16-bit duty.
_PER_CENT, _TILT = allow.SHUTTER_PER_CENT, allow.TILT_PER_CENT


class Inspection:
    """Compares each status reply with the true and the expected state of the site.

    `fail` is called with a kind and a message for each mismatch. `places` holds each shutter's true
    position and tilt, and `judged` counts the comparisons by kind.
    """

    def __init__(self, works: Works, expected: Expected, fail: Callable[[str, str], None]) -> None:
        self._works, self._expected, self._fail = works, expected, fail
        self.places: dict[str, list[float]] = {}
        self.judged: Counter[str] = Counter()
        self.worst_pointing = 0.0
        self._faulty: set[str] = set()
        self._now_s = 0.0

    def see(self, status: dict, now_s: float, up_s: float, t: float | None) -> None:
        """Checks one status reply.

        Args:
            status: The reply.
            now_s: Seconds since the start of the run.
            up_s: Seconds since the last boot.
            t: The Unix time that the board should hold, or None while it need not know.
        """
        self._now_s = now_s
        self._faulty = {fault.partition(":")[0] for fault in status["faults"]}
        for fault in status["faults"]:
            self._works.fault(now_s, fault)
        if "door" not in status["parts"]:
            return  # The board is in safe mode, whose fault has just been counted.
        self._inputs(status["parts"], up_s)
        self._reports(status["parts"])
        if up_s > allow.LATE_NOTICE_S:  # A reset forgets a fault until it is seen again.
            self._recoveries(status["parts"])
        if t is not None:
            self._outputs(t)
        if t is not None and self._works.axes:
            self._panel(t, up_s)

    def free(self, name: str, now_s: float, for_s: float = _SETTLE_S) -> bool:
        """Returns True if no lock or override can have acted on `name` in the last `for_s`."""
        works = self._works
        ruled_by = "wind" if name == "tracker" and works.axes else works.locks.get(name)
        unlocked = not ruled_by or works.causes[ruled_by].state(now_s, for_s) is False
        if name == "tracker" and now_s <= works.service.maybe_held_until_s + for_s:
            return False
        return unlocked and now_s > works.commanded_s.get(name, -inf) + for_s

    def _compare(self, kind: str, name: str, found: float, right: float, within: float) -> None:
        self.judged[kind] += 1
        if abs(found - right) > within:
            self._fail(kind, f"{name} is at {found:.1f}, against {right:.1f}")

    def _recoveries(self, parts: dict) -> None:
        """Ends the excuses of each part that shows no fault, and is where the board says."""
        works = self._works
        for name in works.excuses.parts() - self._faulty:
            axis = works.axes.get(name)
            if axis:
                angle = parts[name]["angle"]
                well = angle is not None and axis.off_by_deg(angle) <= allow.UPSET_DEG
            elif name == "door":
                well = parts[name]["state"] == self.places[name][0]
            else:
                well = True
            if well:
                works.excuses.recovered(self._now_s, name)

    def _inputs(self, parts: dict, up_s: float) -> None:
        for name, cause in self._works.causes.items():
            if name not in parts:
                continue
            on, off = ("stowed", "calm") if name == "wind" else ("on", "off")
            right: Any = {True: on, False: off, None: None}[cause.state(self._now_s)]
            steady = min(up_s, self._now_s - cause.changed_s) > NOTICE_S[name]
            if cause.broken:
                right = "broken" if steady and name in self._faulty else "a fault" * steady
            elif parts[name]["why"] == "its off-delay is running" or not steady:
                # After a fault, the lock stays engaged for longer than the state is on.
                right = None
            if right:
                self.judged["input"] += 1
                if parts[name]["state"] != right:
                    self._fail("input", f"{name} is {parts[name]['state']}, not {right}")

    def _reports(self, parts: dict) -> None:
        """Checks that what the board reports matches the pins and the true positions."""
        works, pins = self._works, self._works.pins
        for name in ("night", "office", "pump"):
            if parts[name]["state"] != pins.get(name):
                self._fail("report", f"{name} is said to be {parts[name]['state']}")
        self._compare("report", "tank", parts["tank"]["state"], self._level(), 1)
        for name, (position, tilt) in self.places.items():
            state = parts[name]["state"]
            if works.runs(name) != (state in ("opening", "closing")):
                self._fail("report", f"{name} is said to be {state}")
            elif name not in self._faulty and not isinstance(state, str):
                # Between its end switches, a door cannot sense a jam or a move by hand.
                between = name == "door" and 0 < state < 100 and 0 < position < 100
                self._compare("report", name, state, position, 100 if between else _PER_CENT)
                if parts[name].get("tilt") is not None:
                    self._compare("report", "the tilt", parts[name]["tilt"], tilt, _TILT)
        for name, axis in works.axes.items():
            angle = parts[name]["angle"]
            if angle is None or not self._at_rest(name):
                continue
            if name not in self._faulty:
                self.judged["report"] += 1
                if axis.off_by_deg(angle) > axis.slack_deg():
                    self._fail("report", f"{name} is at {axis.angle:.1f}, and reports {angle:.1f}")
            axis.reported(angle)

    def _at_rest(self, name: str) -> bool:
        axis = self._works.axes[name]
        over_s = axis.stopped_s + (allow.AT_END_S if axis.switch_works(axis.end()) else 1)
        if self._works.runs(name) or axis.moving or self._now_s <= over_s:
            return False
        return self._now_s > axis.ran_away_s + allow.WATCH_S

    def _level(self) -> float:
        """Returns the dimmer's level in per cent, by undoing the gamma of its duty."""
        return float(100 * (self._works.pins.get("tank", 0) / 100) ** (1 / 2.2))

    def _outputs(self, t: float) -> None:
        """Checks the dimmer, the pump and the shutters against the schedule at Unix time `t`."""
        works, now_s = self._works, self._now_s
        day = self._expected.steady("day", t)
        if self.free("tank", now_s):
            found, right = (max(_FAINT, each) for each in (self._level(), self._expected.dimmer(t)))
            self._compare("dimmer", "tank", found, right, allow.DIMMER_PER_CENT)
        if day is not None and self.free("pump", now_s):
            self._compare("relay", "pump", works.pins["pump"] == "on", day, 0)
        excused = works.runs("door") or works.excuses.hampered(now_s, "door")
        if day is not None and self.free("door", now_s) and not excused:
            self._compare("door", "door", self.places["door"][0], 100 * day, 0)
        position, tilt = self.places["venetian"]
        wanted, bright = self._expected.blind(t), works.causes["bright"]
        if works.causes["gale"].state(now_s, _SETTLE_S):
            self._compare("lock", "venetian", position, 100, 0)
        elif wanted is not None and self.free("venetian", now_s):
            if wanted == SHADED["position"]:
                sunny = bright.state(now_s, _SETTLE_S)
                if bright.broken and now_s > bright.changed_s + _SETTLE_S:
                    sunny = False
                if sunny is None:
                    return
                wanted = wanted if sunny else 100
            self._compare("shutter", "venetian", position, wanted, _PER_CENT)
            turned = wanted if wanted in (0, 100) else VENETIAN_TILT
            self._compare("tilt", "the tilt", tilt, turned, _TILT)

    def _panel(self, t: float, up_s: float) -> None:
        """Checks that the panel faces the sun, unless something has a claim on it."""
        works, now_s = self._works, self._now_s
        azimuth, elevation = works.axes.values()
        for name, axis in works.axes.items():
            lost = axis.upset and name in self._faulty  # It is tracking, from a wrong position.
            if lost or works.excuses.hampered(now_s, name) or not self._at_rest(name):
                return
        noon, slack = sum(azimuth.ends) / 2, hypot(azimuth.slack_deg(), elevation.slack_deg())
        panel = azimuth.angle, elevation.angle
        # An axis near its duty limit may lag the sun. After a reset the board is more cautious: it
        # treats its earlier runs as one that ended with the last, and an interrupted run as
        # complete. So the check looks back twice as far then.
        warm_s = now_s - PERIOD_S * (1 + (up_s < 2 * PERIOD_S)) - _SETTLE_S
        cooling = any(
            axis.ran_s(warm_s) > 0.6 * axis.budget_s or axis.cut_s > warm_s
            for axis in works.axes.values()
        )
        if cooling or not self.free("tracker", now_s):
            return
        sun = self._expected.sun(t)
        if sun[1] > 12 and abs((sun[0] - noon + 180) % 360 - 180) < REACH_DEG - 2:
            error = float(reference.separation(*sun, *panel))
            self.worst_pointing = max(self.worst_pointing, error)
            self._compare("panel", "the panel", error, 0, allow.POINTING_DEG + slack)
