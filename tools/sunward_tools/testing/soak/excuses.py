"""Which faults the board may show, and which parts may be out of place, at each moment."""

from collections import Counter
from math import inf

from .allowances import EFFECTS, LATE_NOTICE_S, RESUME_S


class _Excuse:
    """One cause on one part. Its times are infinite while the cause lasts."""

    def __init__(self, cause: str) -> None:
        self.effect = EFFECTS[cause]
        self.ended_s = self.shows_until_s = inf
        self.hampers_until_s = -inf if self.effect.hampers_s is None else inf

    def end_by(self, until_s: float) -> None:
        self.shows_until_s = min(self.shows_until_s, until_s)
        self.hampers_until_s = min(self.hampers_until_s, until_s)


class Excuses:
    """The causes that are acting on each part, or that it may still be recovering from.

    A cause is a key of `allowances.EFFECTS`. Times are seconds from the start of the run.

    Attributes:
        excused_s: The time in which at least one part had an excuse, whether or not it used it.
        by_part_s: The same for each part alone.
    """

    def __init__(self) -> None:
        self._open: dict[tuple[str, str], _Excuse] = {}
        self._cut_s = 0.0
        self.excused_s = 0.0
        self.by_part_s: Counter[str] = Counter()

    def _of(self, part: str) -> list[_Excuse]:
        return [excuse for (name, _), excuse in self._open.items() if name == part]

    def set(self, now_s: float, part: str, cause: str, acts: bool) -> None:
        """Records that a cause has begun to act on `part`, or has ended."""
        excuse = self._open.get((part, cause))
        if acts:
            self._open[part, cause] = _Excuse(cause)
        elif excuse and excuse.ended_s == inf:
            excuse.ended_s, excuse.shows_until_s = now_s, now_s + excuse.effect.shows_s
            if excuse.effect.hampers_s is not None:
                excuse.hampers_until_s = now_s + excuse.effect.hampers_s

    def happen(self, now_s: float, part: str, cause: str, lasts_s: float = 0) -> None:
        """Records a cause whose length is known as it begins."""
        self.set(now_s, part, cause, True)
        self.set(now_s + lasts_s, part, cause, False)

    def end_by(self, until_s: float, part: str, cause: str) -> None:
        """Cuts the recovery from one cause short."""
        if (part, cause) in self._open:
            self._open[part, cause].end_by(until_s)

    def ran(self, now_s: float, part: str) -> None:
        """Records a start of the part's motor, which shows whether it works again."""
        for excuse in self._of(part):
            if excuse.ended_s <= now_s:
                excuse.end_by(now_s + excuse.effect.after_run_s)

    def commanded(self, now_s: float, part: str) -> None:
        """Records a command, after which a motor that has given up must go to its place."""
        for excuse in self._of(part):
            if excuse.ended_s <= now_s:
                excuse.hampers_until_s = min(excuse.hampers_until_s, now_s + RESUME_S)

    def recovered(self, now_s: float, part: str) -> None:
        """Records that `part` is seen to be well. A cause that is over then excuses no more."""
        for excuse in self._of(part):
            if excuse.ended_s + LATE_NOTICE_S <= now_s:
                excuse.end_by(now_s)

    def power(self, now_s: float, running: bool) -> None:
        """Records a boot or a power cut. Nothing recovers while the power is off."""
        if running:
            for excuse in self._open.values():
                excuse.shows_until_s += now_s - self._cut_s
                if excuse.hampers_until_s > self._cut_s:
                    excuse.hampers_until_s += now_s - self._cut_s
        self._cut_s = now_s

    def pass_time(self, from_s: float, to_s: float) -> None:
        """Counts the excused time between two moments at which the board was running."""
        if not self._open:
            return
        until_s: dict[str, float] = {}
        for (part, cause), excuse in list(self._open.items()):
            until_s[part] = max(until_s.get(part, from_s), min(to_s, excuse.shows_until_s))
            if excuse.shows_until_s < to_s:
                del self._open[part, cause]
        self.excused_s += max(until_s.values()) - from_s
        self.by_part_s.update({part: each_s - from_s for part, each_s in until_s.items()})

    def parts(self) -> "frozenset[str]":
        """Returns the parts that have an excuse."""
        return frozenset(part for part, _ in self._open)

    def covers(self, now_s: float, fault: str) -> bool:
        """Returns whether `fault`, as `status` words it, has a cause that can produce it."""
        part, _, text = fault.partition(": ")
        symptom = text.partition(": check")[0]  # The advice may name any cause.
        return any(
            now_s <= excuse.shows_until_s and words in symptom
            for excuse in self._of(part)
            for words in excuse.effect.faults
        )

    def hampered(self, now_s: float, part: str) -> bool:
        """Returns whether `part` may be away from where the schedule wants it."""
        return any(now_s <= excuse.hampers_until_s for excuse in self._of(part))
