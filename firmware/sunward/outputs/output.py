"""What every output shares: a plan, and a person's override of it."""

from .. import const
from ..task import IDLE_MS, Task

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..schedule.plan import Plan
    from ..task import Context


class Override:
    """A person's `value`, the time it was `asked` for, and for how many `seconds`.

    Either of the last two may be None. It is stored, and can be indexed, in that order.
    """

    def __init__(self, value: int, asked: int | None, seconds: int | None) -> None:
        self.value, self.asked, self.seconds = value, asked, seconds

    def __getitem__(self, index: int) -> int | None:
        return (self.value, self.asked, self.seconds)[index]


class Output(Task):
    """`value` is what is wanted of it, or None while that cannot be known."""

    follows_clock = True
    entity = ""  # what it is to Home Assistant

    def __init__(self, context: "Context", name: str, plan: "Plan | None") -> None:
        self.name, self.context, self.plan = name, context, plan
        self.value: int | None = None
        stored = context.store.get(name + ".override")
        self.override = Override(*stored) if stored else None
        self._asked_ms: int | None = None  # None for an override from before the last reset
        self._anchored = False  # the plan stands at the time of the override

    def command(self, value: int | None, seconds: int | None = None) -> None:
        """Overrides the plan for `seconds`, or until its next change. None ends the override."""
        clock = self.context.clock
        self._keep(None if value is None else Override(value, clock.now, seconds))
        self._asked_ms, self._anchored, self.due_ms = clock.ms, False, 0

    def obey(self, word: str, seconds: int | None = None) -> None:
        """`command`, for a word that a person typed. Raises ValueError."""
        if word != "auto" and word not in self.words:
            raise ValueError("%s takes auto, %s" % (self.name, ", ".join(sorted(self.words))))
        self.command(self.words.get(word), seconds)

    def _keep(self, override: Override | None) -> None:
        self.override = override
        self.context.store.put(
            self.name + ".override",
            override and [override.value, override.asked, override.seconds],
            True,
        )

    def decide(self) -> int:
        """Sets `value`. Returns the milliseconds for which it is sure to stand."""
        clock, plan = self.context.clock, self.plan
        now = clock.now
        if now is None or (plan and plan.needs_sun and not self.context.sun):
            return self._decide_blind()
        wait_ms = IDLE_MS
        if self.override:
            value, asked, seconds = self.override.value, self.override.asked, self.override.seconds
            if asked is None:
                asked = now - (clock.ms - (self._asked_ms or 0)) // 1000
                self._keep(Override(value, asked, seconds))
            if seconds is not None:
                wait_ms = clock.wait_ms(asked + seconds)
            elif plan:
                # Walk on from when it was given: a change slept through ends it too.
                self._anchored = self._anchored or plan.follow(min(asked, now))
                if not self._anchored or plan.extend(now):
                    if self._anchored and now < plan.until:
                        self.value = value
                    return 0
                wait_ms = clock.wait_ms(plan.until)
                if wait_ms > 0:
                    self.value = value
                    return wait_ms
            if wait_ms <= 0:
                self._keep(None)
                wait_ms = IDLE_MS
        if self.override:
            self.value = self.override.value
        elif not plan:
            self.value = None
        if plan:
            if not plan.follow(now):
                return 0
            if not self.override:
                self.value = plan.value
            wait_ms = 0 if plan.extend(now) else min(wait_ms, clock.wait_ms(plan.until))
        return wait_ms

    def _decide_blind(self) -> int:
        """Only a command counts, and only if it is certain not to have run out."""
        self.value = None
        if self.override:
            value, seconds = self.override.value, self.override.seconds
            if self._asked_ms is not None:
                if seconds is None or self.context.clock.ms < self._asked_ms + seconds * 1000:
                    self.value = value
                    return 1000
                self._keep(None)
            elif seconds is None and not self.plan:
                self.value = value
        return IDLE_MS

    def state(self) -> object:
        """What the output is doing, for a person."""
        raise NotImplementedError

    def published(self) -> dict[str, str]:
        """Its state as MQTT payloads, by the last level of their topics."""
        raise NotImplementedError

    def why(self) -> str:
        if self.override and self.value is not None:
            return "a command"
        if self.value is None or not self.plan:
            return "no trusted time" if self.context.clock.now is None else "no place yet"
        return self.plan.why()

    def describe(self) -> dict:
        return dict(
            super().describe(),
            state=self.state(),
            why=self.why(),
            override=bool(self.override),
            next_change=self.next_change(),
            commands=["auto"] + sorted(self.words),
            entity=self.entity,
            published=self.published(),
        )

    def next_change(self) -> int | None:
        plan, override = self.plan, self.override
        if override and override.seconds and override.asked:
            return override.asked + override.seconds
        return plan.until if plan and plan.changes else None
