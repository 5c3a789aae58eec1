"""A dimmed light, which ramps up after each start and down before each end."""

from .. import const
from ..schedule.plan import Plan
from .output import Output

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..drivers.pwm import Dimmable
    from ..task import Context

_STEP = const(0.1)  # of level, in per cent; gamma makes equal steps look equal
_FRAME_MS = const(20)


class Dimmer(Output):
    kind = "dimmer"
    entity = "light"
    takes_per_cent = True

    def __init__(self, context: "Context", settings: dict, plan: Plan, light: "Dimmable") -> None:
        super().__init__(context, settings["name"], plan)
        self.words = {"off": 0, "on": settings["level"]}
        self._light, self._gamma = light, settings["gamma"]
        self._ramp_s = round(60 * settings["ramp_min"])
        self._walk_from: int | None = None
        self._steps = 0
        self.level = 0.0
        self._random_s = round(60 * settings["random_min"])
        self._copy_plan(plan)

    def _copy_plan(self, plan: Plan) -> None:
        """The copy is walked from a ramp's length ago, to find when the present spell began."""
        self._copied, self._past = plan, Plan(self.context, plan.sources, self.name, self._random_s)

    def press(self, seconds: int | None) -> None:
        self.command(0 if self.value else self.words["on"], seconds)

    def wake(self) -> None:
        super().wake()
        if self.plan and self.plan is not self._copied:
            self._copy_plan(self.plan)
        self._past.until, self._walk_from = 0, None

    def step(self) -> int:
        wait_ms, level = self.decide(), float(self.value or 0)
        now, lock = self.context.clock.now, self.lock
        scheduled = lock.value is None if lock else not self.override
        if level and self._ramp_s and scheduled and now is not None:
            if not (wait_ms and self._walk(now)):
                return 0
            share, wait_ms = self._ramp(wait_ms, level)
            level *= share
        if level != self.level:
            self._light.set((level / 100) ** self._gamma)
            self.level, self.awake = level, level > 0  # light sleep stops PWM
        return wait_ms

    def _walk(self, now: int) -> bool:
        """Brings `_past` to the present spell, whose start is then known. False for not yet."""
        past = self._past
        assert self.plan
        past.holds = self.plan.holds
        if self._steps != self.context.clock.steps:  # it may now be before where the walk began
            self._steps, past.until, self._walk_from = self.context.clock.steps, 0, None
        if self._walk_from is None:
            if past.since <= now < past.until and past.follow(now):
                return not past.extend(now + self._ramp_s)
            self._walk_from, past.until = now - self._ramp_s, 0
        if past.follow(self._walk_from) and not past.extend(now):
            self._walk_from = past.until if past.until <= now else None
        return False

    def _ramp(self, wait_ms: int, level: float) -> tuple[float, int]:
        """The share of its level that is due, and how long that stands."""
        clock, past, ramp_ms = self.context.clock, self._past, 1000 * self._ramp_s
        left_ms = clock.wait_ms(past.until) if past.changes else 1 << 29
        near_ms = max(0, min(-clock.wait_ms(past.since), left_ms))
        if near_ms >= ramp_ms:
            return 1.0, min(wait_ms, left_ms - ramp_ms + 1)
        return near_ms / ramp_ms, min(wait_ms, max(_FRAME_MS, int(ramp_ms * _STEP / level)))

    def safe(self) -> None:
        self.level, self.awake = 0.0, False
        self._light.set(0)

    def state(self) -> int:
        return max(round(self.level), int(self.level > 0))

    def headline(self) -> object:
        return "on" if self.level else "off"  # not each step of a ramp

    def why(self) -> str:
        ramping = self.value and self.level != self.value
        return "ramping" if ramping else super().why()

    def published(self) -> list[tuple[str, object]]:
        return [("level", self.state()), ("state", "ON" if self.level else "OFF")]

    def describe(self) -> dict:
        return dict(super().describe(), unit="%")
