"""What every output shares: a plan, and a person's override of it."""

from .. import const
from ..task import IDLE_MS, Task

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..schedule.plan import Plan
    from ..task import Context
    from .locks import Lock, Locks
    from .override import Override


def _override(value: int, asked: int | None, seconds: int | None) -> "Override":
    from .override import Override

    return Override(value, asked, seconds)


class Output(Task):
    """`value` is what is wanted of it, or None while that cannot be known."""

    follows_clock = True
    locks: "Locks | None" = None
    lock: "Lock | None" = None  # the one that is acting
    deciding = False  # it is working out its plan, or is about to move
    takes_per_cent = False  # as a command, besides its words
    service = 0  # a value that even a lock gives way to, if it has one

    def __init__(self, context: "Context", name: str, plan: "Plan | None") -> None:
        self.name, self.context, self.plan = name, context, plan
        self.value: int | None = None
        self.override: Override | None = None
        stored = context.store.get(name + ".override")
        if stored:
            self.override = _override(*stored)

    def command(self, value: int | None, seconds: int | None = None) -> None:
        """Overrides the plan for `seconds`, or until its next change. None ends the override."""
        if self.locks:
            self.locks.admit(self, value)
        clock, override = self.context.clock, self.override
        self.due_ms = 0
        if value is None:
            self.keep(None)
        # The same again would end at the same change, so it is not worth a write.
        elif (
            seconds or not override or override.seconds or not override.value == self.value == value
        ):
            override = _override(value, clock.now, seconds)
            override.asked_ms, self.value = clock.ms, value
            self.keep(override)

    def obey(self, word: str, seconds: int | None = None) -> None:
        """`command`, for a word that a person typed. Raises ValueError."""
        self.command(self.parse(word), seconds)

    def parse(self, word: str) -> int | None:
        if self.takes_per_cent and word.isdigit() and int(word) <= 100:
            return int(word)
        if word != "auto" and word not in self.words:
            raise ValueError("%s takes %s" % (self.name, ", ".join(self.commands())))
        return self.words.get(word)

    def commands(self) -> list[str]:
        return ["auto"] + sorted(self.words) + ["0 to 100"] * self.takes_per_cent

    def wake(self) -> None:
        """An input has changed."""
        self.due_ms = 0
        if self.plan and self.plan.holds:
            self.plan.until = 0

    def keep(self, override: "Override | None") -> None:
        self.override = override
        self.context.store.put(self.name + ".override", override and override.storable(self))

    def decide(self) -> int:
        """Sets `value`. Returns the milliseconds for which it is sure to stand."""
        clock, plan = self.context.clock, self.plan
        now, self.deciding = clock.now, False
        blind = now is None or bool(plan and plan.needs_sun and not self.context.sun)
        wait_ms = self.locks.apply(self) if self.locks else None
        if wait_ms is not None:
            return wait_ms
        if self.override and not self.lock:
            wait_ms = self.override.apply(self, blind)
            if wait_ms is not None:
                return wait_ms
            self.keep(None)
        if now is None or blind or not plan:
            self.value = None
            return IDLE_MS
        self.deciding = True
        if plan.follow(now):
            self.value = plan.value
            self.deciding = plan.extend(now)
        return 0 if self.deciding else min(IDLE_MS, clock.wait_ms(plan.until))

    def state(self) -> object:
        """What the output is doing, for a person."""
        raise NotImplementedError

    def headline(self) -> object:
        return self.state()

    def published(self) -> list[tuple[str, object]]:
        """Its MQTT payloads, each after the last level of its topic, in the order of sending."""
        raise NotImplementedError

    def control(self) -> str:
        """Which of "lock", "person" and "schedule" is acting."""
        if self.lock:
            return "lock"
        return "person" if self.override and self.value is not None else "schedule"

    def why(self) -> str:
        locked = self.locks and self.locks.why()
        if locked:
            return locked
        if self.control() == "person":
            return "a command"
        if self.value is None or not self.plan:
            if self.context.clock.now is None:
                return "no trusted time"
            return "starting up" if self.context.sun else "no place yet"
        return self.plan.why()

    def describe(self) -> dict:
        return dict(
            super().describe(),
            state=self.state(),
            control=self.control(),
            override=bool(self.override),
            next_change=self.next_change(),
            commands=self.commands(),
            published=self.published(),
        )

    def next_change(self) -> int | None:
        if self.lock and self.lock.value is not None:
            return None
        if self.override and not self.lock:
            return self.override.ends(self)
        plan = self.plan
        return plan.until if plan and plan.changes else None
