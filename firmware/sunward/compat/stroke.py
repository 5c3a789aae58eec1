"""`sunward.tracker.stroke` of release 0.2."""

from .. import const
from ..motion._axis import Linear
from ..motion._axis_record import AxisRecord
from ..motion._direction import towards

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..motion.linkage import Linkage
    from ..task import Context


class Stroke(AxisRecord):
    """A motor axis's position estimate, its geometry and its record on flash, in one object.

    `doubt` is the estimate's uncertainty, and `adrift` its unmeasured travel.
    """

    def __init__(
        self, context: "Context", name: str, settings: dict, linkage: "Linkage | None"
    ) -> None:
        super().__init__(context, name, settings["duty"])
        self.geometry = linkage or Linear(settings["angle"])

    @property
    def position(self) -> float | None:
        return self.estimate.position

    @position.setter
    def position(self, position: float | None) -> None:
        self.estimate.position = position

    @property
    def doubt(self) -> float:
        return self.estimate.uncertainty

    @doubt.setter
    def doubt(self, doubt: float) -> None:
        self.estimate.uncertainty = doubt

    @property
    def adrift(self) -> float:
        return self.estimate.unmeasured_travel

    @adrift.setter
    def adrift(self, adrift: float) -> None:
        self.estimate.unmeasured_travel = adrift

    @property
    def homed(self) -> int | None:
        return self.homed_night

    @homed.setter
    def homed(self, night: int | None) -> None:
        self.homed_night = night

    def at(self, angle: float) -> float:
        """The position, from 0 to 1, at an angle in degrees."""
        return self.geometry.stroke(angle)

    def angle(self, position: float) -> float:
        """The angle in degrees at a position."""
        return self.geometry.angle(position)

    def keep(self, goal: float | None = None, run_ms: int = 0) -> None:
        start = self.position or 0.0
        end = start if goal is None else goal
        self.save(towards(end, start), abs(end - start), run_ms)

    def redate(self) -> None:
        self.follow_clock()
