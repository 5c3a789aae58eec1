"""A dimmed light, which ramps up after each start and down before each end."""

from .. import const
from ..authority._arbiter import PERSON, SCHEDULE, Demand
from ..schedule.plan import Plan
from .output import Output

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..authority._arbiter import Value
    from ..drivers.pwm import Dimmable
    from ..task import Context

# This is the per cent of level in each step of a ramp. At low levels a larger step could span two
# steps of a 13-bit duty, and would show.
_STEP = const(0.065)
_FRAME_MS = const(20)
_NEVER_MS = const(1 << 29)


class Dimmer(Output):
    """A `light` on a PWM pin. `settings` is its section of the configuration, and `level` is what
    it gives now, in per cent."""

    kind = "dimmer"
    entity = "light"
    takes_per_cent = True

    def __init__(self, context: "Context", settings: dict, plan: Plan, light: "Dimmable") -> None:
        super().__init__(context, settings["name"], plan)
        self.words = {"off": 0, "on": settings["level"]}
        self._light, self._gamma = light, settings["gamma"]
        self._ramp_s = round(60 * settings["ramp_min"])
        self._random_s = round(60 * settings["random_min"])
        self._search_from: int | None = None  # how far the search for the start has got
        self._clock_steps = 0
        self.level = 0.0
        self._copy_plan(plan)

    def _copy_plan(self, plan: Plan) -> None:
        """A plan only looks ahead. So a copy, `_past`, is followed from a ramp's length ago, to
        find when the light came on."""
        self._copied, self._past = plan, Plan(self.context, plan.sources, self.name, self._random_s)

    def parse(self, word: str) -> "Value | None":
        """Also takes "turn on", which is "on" unless a person has the light on at another level.

        Home Assistant sends it alone to switch the light on, and also after each brightness.
        """
        if word != "turn on":
            return super().parse(word)
        for demand in self._decision.demands:
            if demand.source == PERSON and demand.value:
                return demand.value
        return self.words["on"]

    def press(self, seconds: int | None) -> None:
        self.command(0 if self._decision.winner.value else self.words["on"], seconds)

    def wake(self) -> None:
        super().wake()
        if self.plan and self.plan is not self._copied:
            self._copy_plan(self.plan)
        self._past.until, self._search_from = 0, None

    def step(self) -> int:
        wait_ms, level = self.decide(), float(self.value or 0)
        if level != self.level:
            self._light.set((level / 100) ** self._gamma)
            self.level, self.awake = level, level > 0  # Light sleep would stop the PWM.
        return wait_ms

    def _take_from_plan(self, plan: Plan, now: int) -> int:
        """The ramp is part of the schedule's demand: a limit clamps it, and a command skips it."""
        if not (plan.level and self._ramp_s):
            return super()._take_from_plan(plan, now)
        if plan.extend(now) or not self._find_interval(plan, now):
            return self._schedule_pending()
        share, wait_ms = self._ramp(super()._take_from_plan(plan, now), plan.level)
        if share < 1:
            self._scheduled = Demand(SCHEDULE, plan.level * share, "ramping")
        return wait_ms

    def _find_interval(self, plan: Plan, now: int) -> bool:
        """Takes a step towards making `_past` span the time for which the light is on. Returns
        True once it does."""
        past, clock = self._past, self.context.clock
        past.holds = plan.holds
        if self._clock_steps != clock.steps:  # It may now be earlier than where the search began.
            self._clock_steps, past.until, self._search_from = clock.steps, 0, None
        if self._search_from is None:
            if past.since <= now < past.until and past.follow(now):
                return not past.extend(now + self._ramp_s)
            self._search_from, past.until = now - self._ramp_s, 0
        if past.follow(self._search_from) and not past.extend(now):
            self._search_from = past.until if past.until <= now else None
        return False

    def _ramp(self, wait_ms: int, level: float) -> tuple[float, int]:
        """The share of `level` that is due, and for how much of `wait_ms` that stands."""
        clock, past, ramp_ms = self.context.clock, self._past, 1000 * self._ramp_s
        to_end_ms = clock.wait_ms(past.until) if past.changes else _NEVER_MS
        to_nearer_edge_ms = max(0, min(-clock.wait_ms(past.since), to_end_ms))
        if to_nearer_edge_ms >= ramp_ms:
            return 1.0, min(wait_ms, to_end_ms - ramp_ms + 1)
        step_ms = max(_FRAME_MS, int(ramp_ms * _STEP / level))
        return to_nearer_edge_ms / ramp_ms, min(wait_ms, step_ms)

    def safe(self) -> None:
        self.level, self.awake = 0.0, False
        self._light.set(0)

    def state(self) -> int:
        return _whole_per_cent(self.level)

    def headline(self) -> object:
        return "on" if self.level else "off"  # Each step of a ramp would flood the log.

    def published(self) -> list[tuple[str, object]]:
        return [("level", self.state()), ("state", "ON" if self.level else "OFF")]

    def describe(self) -> dict:
        return dict(super().describe(), unit="%")

    def _in_words(self, value: "Value | None") -> dict:
        return {"value": _whole_per_cent(value) if isinstance(value, float) else value}


def _whole_per_cent(level: float) -> int:
    """A light that glows at all is not off, so anything above 0 is at least 1."""
    return max(round(level), int(level > 0))
