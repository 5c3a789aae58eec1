"""The soak's oracle, which judges the firmware only by its pins, its replies and the plant."""

import json
import re
from collections import Counter
from datetime import UTC, datetime
from typing import Any

from ...sim.simulation import Event, Probe
from ..on_micropython.mishaps import COMMANDS
from ..on_micropython.motor_faults import SERVICE_IDS
from . import allowances as allow
from .inspection import Inspection
from .plant import PULSE_LIMITS_US, TRAVEL_S, Expected
from .works import Works

MOST_WRONG_S = allow.MOST_WRONG_S
_WARM_UP_S = 5 * 86400
_PER_CENT, _MOST_GROWTH_BYTES = allow.SHUTTER_PER_CENT, allow.HEAP_GROWTH_BYTES
_RELAYS = ("night", "office")
# These are the longest times that the firmware's documentation allows.
_CHIP_RETRY_S, _GPS_START_S, _STEP_S = 2, 6, 920
# A part announces each fault like this. Any other message counts as a crash.
_ANNOUNCED = re.compile(r"sunward: [\w.]+: (?!stopped: )")
_NEVER = float("inf")


def _mishap(action: str, *details: Any) -> str:
    """Returns the name under which one of the scenario's actions is counted."""
    if action == "spoil":
        return {"jammed": "jam", "broken": "cut wire"}[details[1]] if details[2] else "mended"
    if action == "measure":
        return "broken sensor" if details[1] is None or details == ("bright", 0) else "weather"
    if action == "wind":
        return "gale" if details[0] else "weather"
    return {"move": "hand move", "cut": "cut wire"}.get(action, action)


class Oracle:
    """Checks a soak's events as they happen.

    Times that end in `_s` are seconds from `start`, which is a Unix time. No faults are injected
    from `calm_from_s` to `end_s`, and the heap must not grow then.

    Attributes:
        failures: The number of failures of each kind.
        first: The message of the first failure of each kind.
        counts: The number of events and injected faults of each kind.
    """

    def __init__(
        self, config: dict, start: int, calm_from_s: float, end_s: float, chip: str = "RP2040"
    ) -> None:
        self._probe, self._expected = Probe(config, 0), Expected(config["site"])
        self._zero: float = start  # Clock steps are added to this as they are injected.
        self._calm_from_s, self._end_s = calm_from_s, end_s
        self.failures: Counter[str] = Counter()
        self.first: dict[str, str] = {}
        self.counts: Counter[str] = Counter()
        self.worst_wrong_s = self.worst_pointing = self.judged_s = 0.0
        self.heap_bytes = [0, 0]  # the least in use, early and late in the fault-free period
        self._now_s = self._pulsed_s = self._booted_s = self._unsure_until_s = 0.0
        self._running_s = self._excused_s = 0.0
        self._trusted_from_s = _NEVER
        self._running = False
        self._broken: set[tuple[str, str]] = set()
        self._state: dict[str, Any] = {}
        self._wrong_s = dict.fromkeys(_RELAYS, 0.0)
        self._blind = 50.0
        self._has_blind = any(each["name"] == "blind" for each in config["shutter"])
        self._edited = False
        self._log_writes_s: list[float] = []  # in the last day
        self.works = Works(config, self._state, self.fail, chip)
        self.inspection = Inspection(self.works, self._expected, self.fail)

    def fail(self, kind: str, text: str) -> None:
        """Records a failure of the given kind at the current time."""
        self.failures[kind] += 1
        when = datetime.fromtimestamp(self._zero + self._now_s, UTC)
        self.first.setdefault(kind, f"{when:%Y-%m-%d %H:%M:%S}: {text}")

    def _log_written(self) -> None:
        recent_s = [at_s for at_s in self._log_writes_s if at_s > self._now_s - 86400]
        self._log_writes_s = [*recent_s, self._now_s]
        if len(self._log_writes_s) > allow.LOG_WRITES_A_DAY:
            self.fail("wear", "the log is written too often")

    def see(self, event: Event) -> None:
        """Takes the simulator's next event, and makes the checks that it allows."""
        if event.kind not in ("pulse", "duty"):
            self._pass_time(event.ms / 1000)
        for change in self._probe.changes(event):
            self._change(change.t, change.name, change.value)
        if event.kind == "action":
            self._action(*event.value)
        elif event.kind in ("boot", "halt"):
            self._power(event.kind == "boot", event.subject)
        elif event.kind == "heap":
            self._checkpoint(event.value)
        elif event.kind == "angle":
            self.works.axes[event.subject].turn(event.value)
            self.works.axes[event.subject].moving = True  # If it is not, "rest" follows at once.
        elif event.kind == "rest" and event.subject in self.works.axes:
            self.works.axes[event.subject].moving = False
        elif event.kind == "position":
            self.inspection.places[event.subject] = event.value
        elif event.kind == "print" and event.value.startswith("#sunward "):
            self._answer(json.loads(event.value[9:]))
        elif event.kind == "print" and _ANNOUNCED.match(event.value):
            self.works.fault(self._now_s, event.value.removeprefix("sunward: "))
            self.counts["fault announced"] += 1
        elif event.kind == "write" and event.subject == "sunward-edits.json":
            self._edited = "office" in json.loads(event.value)["values"]
            self.counts["edit"] += 1
        elif event.kind == "write" and event.subject == "sunward-state.json":
            self.works.wrote(self._now_s)
        elif event.kind == "append":
            self._log_written()
        elif event.kind == "write" and event.subject != "sunward-log-older.txt":
            self.fail("storage", f"{event.subject} was written")
        elif event.kind == "damage":
            self._damage(event.subject)
        elif event.kind in ("repl", "print"):
            self.fail("crash", f"{event.subject}{event.value}")
        elif event.kind == "end" and self.heap_bytes[1] - self.heap_bytes[0] > _MOST_GROWTH_BYTES:
            self.fail("heap", "grew from {} to {} bytes".format(*self.heap_bytes))
        self.counts[event.kind] += 1

    def excused_share(self) -> float:
        """Returns the share of the board's running time in which any part had an excuse.

        An excuse counts from the start of its cause to the end of its recovery time, whether or not
        a fault shows. The final period without faults is left out, since it would flatter.
        """
        return self._excused_s / self._running_s if self._running_s else 0.0

    def _damage(self, text: str) -> None:
        if self.works.unavoidable(self._now_s, text):
            self.counts["unavoidable damage"] += 1
        else:
            self.fail("damage", text)

    def _pass_time(self, to_s: float) -> None:
        """Advances to `to_s`, checking the relays over the time in between."""
        from_s, self._now_s = self._now_s, to_s
        if from_s == to_s:
            return
        way = (self._state.get("blind.up") == "on") - (self._state.get("blind.down") == "on")
        self._blind = max(0, min(100, self._blind + way * 100 * (to_s - from_s) / TRAVEL_S))
        self.works.pass_time(from_s, to_s)
        if self._running and from_s < self._calm_from_s:
            self._running_s += to_s - from_s
            self._excused_s = self.works.excuses.excused_s
        from_s = max(from_s, self._unsure_until_s)
        if not self._running or from_s >= to_s:
            return
        self.judged_s += max(0, to_s - max(from_s, self._trusted_from_s))
        for name in _RELAYS:
            on = self._state.get(name) == "on"
            # Until the board must know the time, a relay may stay off, but may not be wrongly on.
            since_s = from_s if on else max(from_s, min(to_s, self._trusted_from_s))
            edited = name == "office" and self._edited
            for start, end, wanted in self._expected.stretches(
                "edited" if edited else name, self._zero + since_s, self._zero + to_s
            ):
                self._wrong_s[name] = 0 if wanted == on else self._wrong_s[name] + end - start
                self.worst_wrong_s = max(self.worst_wrong_s, self._wrong_s[name])
                if self._wrong_s[name] > MOST_WRONG_S:
                    text = f"{name} was wrong for {self._wrong_s[name]:.1f} s"
                    self.fail("edit" if edited else "relay", text)

    def _change(self, at_s: float, name: str, value: Any) -> None:
        if name in PULSE_LIMITS_US:
            low, high = PULSE_LIMITS_US[name]
            self._pulsed_s = at_s
            if value and not low <= value <= high:
                self.fail("pulse", f"{name} got {value} µs")
        elif isinstance(value, str):
            self.works.switch(at_s, name, value == "on")
        self._state[name] = value

    def _power(self, running: bool, cause: int) -> None:
        self._running, self._trusted_from_s = running, _NEVER
        self._wrong_s = dict.fromkeys(_RELAYS, 0.0)
        self.works.power(self._now_s, running)
        self._booted_s = self._now_s
        if cause != 1:
            self.fail("crash", "the board reset itself")
        if running:
            self._expect_trust(0)
            # The clock chip may still hold the time before a step.
            if self._unsure_until_s == _NEVER:
                self._unsure_until_s = self._now_s + 2 * _GPS_START_S
        elif self._now_s < self._unsure_until_s:
            self._unsure_until_s = _NEVER

    def _expect_trust(self, chip_s: float) -> None:
        """Sets the deadline for the board to know the time, from the sources that work."""
        for part, delay_s in (("chip", chip_s), ("gps", _GPS_START_S)):
            if not any(broken[0] == part for broken in self._broken):
                self._trusted_from_s = min(self._trusted_from_s, self._now_s + delay_s)

    def _action(self, name: str, *details: Any) -> None:
        self.works.act(self._now_s, name, list(details))
        self.counts[_mishap(name, *details)] += 1
        if name == "clock_step":
            self._zero += details[0]
            self._unsure_until_s = self._now_s + _STEP_S if self._running else _NEVER
            self.counts["clock step"] += 1
        elif name in ("chip", "gps"):
            # Each fault has one action at its start and one at its end, so this toggles it.
            self._broken ^= {(name, details[0])}
            self.counts[f"{name} fault"] += (name, details[0]) in self._broken
            part, cause = ("rtc", "clock bus error") if name == "chip" else ("gps", "no GPS")
            broken = any(each[0] == name for each in self._broken)
            self.works.excuses.set(self._now_s, part, cause, broken)
            if self._now_s < self._trusted_from_s:
                self._trusted_from_s = _NEVER
                if self._running:
                    self._expect_trust(_CHIP_RETRY_S)
        elif name == "cut_in_write":
            self.counts["cut in a write"] += 1
            self.counts[f"cut at step {details[0]}"] += 1

    def _settled(self) -> bool:
        """Returns True once the board has had time to learn the time and to move its outputs."""
        return self._now_s >= max(self._trusted_from_s, self._unsure_until_s) + allow.SETTLE_S

    def _answer(self, answer: dict) -> None:
        name, error = answer["id"], answer.get("error")
        if name == "status" and not error:
            t = self._zero + self._now_s if self._settled() else None
            self.inspection.see(answer, self._now_s, self._now_s - self._booted_s, t)
        elif name in COMMANDS or name in SERVICE_IDS:
            self.works.answer(self._now_s, name, error)
            self.counts[name] += name in SERVICE_IDS and not error
            self.counts["refusal" if error else "command"] += 1
        elif error and not error.startswith("something is moving"):
            self.fail("crash", f"{name}: {error}")

    def _checkpoint(self, heap_bytes: int) -> None:
        """Makes the hourly checks of the heap, the blind and a servo tracker's pointing."""
        # For some days after a reset the caches are still filling.
        from_s = self._calm_from_s + min(_WARM_UP_S, 0.7 * (self._end_s - self._calm_from_s))
        if self._now_s > from_s:
            half = int(self._now_s > (from_s + self._end_s) / 2)
            self.heap_bytes[half] = min(self.heap_bytes[half] or heap_bytes, heap_bytes)
        if not self._settled():
            return
        t = self._zero + self._now_s
        wanted = self._expected.blind(t)
        if self._has_blind and wanted is not None and abs(self._blind - wanted) > _PER_CENT:
            self.fail("shutter", f"it is {self._blind:.0f} % open, not {wanted} %")
        still = not self.works.axes and self._now_s - self._pulsed_s > 1
        if still and self.inspection.free("tracker", self._now_s):
            error = self._expected.pointing_error(
                t, *(self._state[name] for name in PULSE_LIMITS_US)
            )
            self.worst_pointing = max(self.worst_pointing, error or 0)
            if error and error > allow.SERVO_DEG:
                self.fail("calibration", f"the tracker is {error:.2f}° off")
