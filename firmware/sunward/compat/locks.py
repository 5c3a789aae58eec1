"""`sunward.outputs.locks` of release 0.2."""

from .. import const
from ..authority import _locks
from ..authority._arbiter import WAITING_FOR_INPUTS
from ..authority._locks import Lock as Lock
from ..setpoint import Setpoint
from ..task import IDLE_MS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..outputs.output import Output


class Locks(_locks.Locks):
    """An output takes this as its `locks`. The released calls let a program do the deciding."""

    waiting = False  # for an input's first reading, as of the last `apply`

    def apply(self, output: "Output") -> int | None:
        """Sets the output's value and returns the milliseconds for which that stands, or returns
        None to leave it to a command or the plan."""
        lock = output.lock = self.acting()
        forced = lock.value if lock else None
        ahead = self._locks[: self._locks.index(lock)] if lock else self._locks
        needs_plan = lock or not output.override
        unread = not all(each.input.measured for each in ahead)
        self.waiting = forced is None and bool(
            unread or (needs_plan and not self.conditions_known())
        )
        if forced is None and not self.waiting:
            return None
        if isinstance(forced, Setpoint):
            forced = forced.number()
        output.value = forced if isinstance(forced, (int, float)) else None
        return IDLE_MS

    def admit(self, output: "Output", value: int | None) -> None:
        """Raises ValueError for a command that a lock refuses. No lock refuses a service hold,
        or the end of one."""
        about_a_hold = value == output.service or (value is None and output.held())
        if self.acting() and not (output.service and about_a_hold):
            output.context.refusal = "%s is %s" % (output.name, self.why())
            raise ValueError(output.context.refusal)

    def why(self) -> str | None:
        return super().why() or (WAITING_FOR_INPUTS if self.waiting else None)
