"""What the loop expects of the parts that it runs, and what those parts share."""

from . import const
from .sky.path import SunPath

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from .clock.keeper import Clock
    from .clock.zone import Zone
    from .drivers.storage import Store

IDLE_MS = 600000  # the longest that any part is left alone
_MOST_ANSWERS = const(8)


class Task:
    name = ""
    kind = ""  # what sort of part it is, if `status` lists it
    entity = ""  # what it is to Home Assistant, if it publishes
    words: dict[str, int] = {}  # the commands that it takes, and the value of each
    logged: object = None
    stepped = False  # set after each step, for whoever reports its changes
    due_ms = 0  # when the loop next calls `step`; 0 asks for the next pass
    fault: str | None = None
    reported: str | None = None  # the last fault that the loop announced
    follows_clock = False  # it is called at once when the clock is corrected
    moving = False  # a motor or coil is running, so nothing may block
    counting = False  # pulses are being counted, which a flash write would interrupt
    blocks = False  # its step may stall the processor, so it waits while pulses are counted
    holding = False  # a relay is held on
    awake = False  # a timer, port or radio is in use, so the board may not light-sleep

    def step(self) -> int:
        """Does what is due, without blocking. Returns the milliseconds until it next needs to."""
        raise NotImplementedError

    def safe(self) -> None:
        """Stops whatever this part drives."""

    def headline(self) -> object:
        """Its state, as far as a change is worth a line in the log."""
        return None

    def why(self) -> str | None:
        return None

    def describe(self) -> dict:
        """All that USB, MQTT and Home Assistant are told of it. See docs/architecture.md."""
        return {"kind": self.kind, "entity": self.entity, "why": self.why()}


class _Sun(SunPath):
    def __init__(self, latitude: float, longitude: float) -> None:
        super().__init__(latitude, longitude)
        self._asked: dict[tuple[int, float], tuple[int, int]] = {}

    def daylight(self, t: int, horizon: float = -0.833) -> tuple[int, int]:
        """Every window of every output asks the same few questions, so the answers are kept."""
        asked, key = self._asked, (t, horizon)
        if key not in asked:
            if len(asked) >= _MOST_ANSWERS:
                asked.clear()
            asked[key] = super().daylight(t, horizon)
        return asked[key]

    def __getattr__(self, name: str) -> "Any":
        """The rest of `Sun`, for a program that asks."""
        from .sky import Sun

        return getattr(Sun(self.latitude, self.longitude), name)


class Context:
    """`sun` is None until the place is known."""

    holidays: "Sequence[int]" = ()  # as day numbers
    refusal: str | None = None  # what a lock last refused

    def __init__(self, clock: "Clock", zone: "Zone", store: "Store") -> None:
        self.clock, self.zone, self.store = clock, zone, store
        self.sun: _Sun | None = None

    def locate(self, latitude: float, longitude: float) -> None:
        self.sun = _Sun(latitude, longitude)
        self.clock.corrections += 1  # every part must look again
