"""The end switches of an axis or a shutter."""

from .. import const
from ._direction import FORWARD, REVERSE

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Protocol

    class Contact(Protocol):
        def active(self) -> bool: ...


class EndSwitches:
    """`contacts` has the switch at each end, or None. An end is named by its direction.

    A long wire outdoors picks up spikes. So besides single readings there are `sample`,
    `confirmed` and `steady`, for what should take two readings in a row.
    """

    def __init__(self, contacts: "Sequence[Contact | None]") -> None:
        self._contacts = contacts
        self._previous = self._latest = (False, False)

    def fitted(self, end: int) -> bool:
        return self._contacts[end] is not None

    def any_fitted(self) -> bool:
        return self.fitted(REVERSE) or self.fitted(FORWARD)

    def active(self, end: int) -> bool:
        contact = self._contacts[end]
        return bool(contact and contact.active())

    def both_active(self) -> bool:
        """They cannot truly be, so a switch or its wiring has failed."""
        return self.active(REVERSE) and self.active(FORWARD)

    def active_end(self) -> int | None:
        """The end whose switch is active, if exactly one is."""
        reverse, forward = self.active(REVERSE), self.active(FORWARD)
        if reverse == forward:
            return None
        return FORWARD if forward else REVERSE

    def sample(self) -> None:
        """Reads both switches, and keeps the reading before."""
        self._previous, self._latest = self._latest, (self.active(REVERSE), self.active(FORWARD))

    def sampled(self, end: int) -> bool:
        """Whether a switch was active in the last sample."""
        return self._latest[end]

    def confirmed(self, end: int) -> bool:
        """Whether a switch was active in both of the last two samples."""
        return self._previous[end] and self._latest[end]

    def steady(self) -> bool:
        """Whether the last two samples agree."""
        return self._previous == self._latest
