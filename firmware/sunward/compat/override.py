"""`sunward.outputs.override` of release 0.2."""

from .. import const
from ..authority import _override

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..outputs.output import Output


class Override(_override.Override):
    """An output's `keep` takes this. The released `apply` lets a program do the deciding."""

    def apply(self, output: "Output", blind: bool) -> int | None:
        """Sets the output's value once it is sure to be in force. Returns the milliseconds until
        the next call, or None if it has run out. `blind` means without the time or the place."""
        clock, asked = output.context.clock, self.asked
        wait_ms = self.review(clock, output.plan, None if blind else clock.now)
        if self.asked != asked:
            output.keep(self)
        if self.ended():
            return None
        if self.state == _override.IN_FORCE and isinstance(self.value, (int, float)):
            output.value = self.value
        elif blind:
            output.value = None
        return wait_ms
