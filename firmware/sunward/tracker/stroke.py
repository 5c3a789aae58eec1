"""Where a motor axis is on its stroke, how sure that is, and the record of it on flash."""

from .. import const
from .duty import PERIOD_MS, Duty

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..task import Context
    from .linkage import Linkage


class Stroke:
    """`position` runs from 0 at the first angle to 1 at the second, and is None when not known.

    It may be out by `doubt`. `homed` is the number of the last night on which it found an end.
    `adrift` is how far power cuts and stalls may have put it out since then.
    """

    def __init__(
        self, context: "Context", name: str, settings: dict, linkage: "Linkage | None"
    ) -> None:
        self._context, self._name = context, name
        self._ends, self._linkage = settings["angle"], linkage
        self.duty = Duty(settings["duty"])
        per_cent, kept = (
            context.store.get(name + ".position"),
            context.store.get(name + ".motor") or {},
        )
        self.position: float | None = None if per_cent is None else per_cent / 100
        self.doubt, self.homed = kept.get("doubt", 0.0), kept.get("homed")
        self.adrift: float = kept.get("adrift", 0.0)
        # A reset does not cool a motor.
        now, when = context.clock.now, kept.get("when")
        since_ms = max(0, 1000 * (now - when)) if now and when else 0
        self.duty.add(context.clock.ms - min(since_ms, PERIOD_MS), kept.get("ran_ms", 0))
        self._steps = context.clock.steps

    def redate(self) -> None:
        """After a step of the clock, the record would tell a reset the wrong time for cooling."""
        clock = self._context.clock
        if self._steps != clock.steps:
            self._steps = clock.steps
            if self.duty.used_ms(clock.ms):
                self.keep()

    def at(self, angle: float) -> float:
        first, last = self._ends
        return self._linkage.stroke(angle) if self._linkage else (angle - first) / (last - first)

    def angle(self, position: float) -> float:
        first, last = self._ends
        return self._linkage.angle(position) if self._linkage else first + position * (last - first)

    def keep(self, goal: float | None = None, run_ms: int = 0) -> None:
        """Before a run to `goal`, what is kept is its middle: a cut then costs half the run."""
        clock, position, doubt = self._context.clock, self.position, self.doubt
        half_run = 0.0
        if position is not None and goal is not None:
            position, half_run = (position + goal) / 2, abs(goal - position) / 2
        record = {"doubt": round(doubt + half_run, 4), "homed": self.homed}
        record["adrift"] = round(self.adrift + half_run, 4)
        record["ran_ms"] = self.duty.used_ms(clock.ms) + run_ms
        record["when"] = clock.now and clock.now + run_ms // 1000 + 1
        store = self._context.store
        store.put(self._name + ".position", None if position is None else round(100 * position, 3))
        store.put(self._name + ".motor", record, True)
        store.urgent = store.dirty
