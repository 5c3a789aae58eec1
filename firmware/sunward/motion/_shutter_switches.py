"""A shutter's end switches: what they read, for how long, and what that says of its position."""

from .. import const
from ._direction import DIRECTIONS, opposite
from ._end_switches import EndSwitches

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ._controller import Timer
    from ._end_switches import Contact

_REACH = const(5)  # A switch may stay pressed for this many per cent from its end.


class ShutterSwitches(EndSwitches):
    """`suspect` is the end whose switch is active but is not believed, if there is one."""

    def __init__(
        self, contacts: "Sequence[Contact | None]", clock: "Timer", suspect: int | None
    ) -> None:
        super().__init__(contacts, clock)
        self.suspect = suspect
        self.sample()

    def suspect_released(self) -> bool:
        return self.suspect is not None and not self.sampled(self.suspect)

    def corrected(self, position: float | None) -> float | None:
        """`position`, as far as the switches bear it out."""
        end = self.sampled_end()
        if self.both_sampled() or (end is not None and end == self.suspect):
            return None
        if end is not None:
            near = position is not None and abs(position - 100 * end) <= _REACH
            return position if near else 100 * end
        off_its_switch = any(self.fitted(each) and position == 100 * each for each in DIRECTIONS)
        return None if off_its_switch else position

    def corroborated(self, position: float | None) -> bool:
        """Whether one switch is active and the other, which was at `position`, has let go. No
        single fault does both."""
        end = self.sampled_end()
        if end is None or not self.fitted(opposite(end)):
            return False
        return position == 100 * opposite(end) or self.suspect == opposite(end)
