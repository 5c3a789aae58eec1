"""`sunward.tracker.reckoning`, `tracker.motor` and `startup.motors` of release 0.2."""

from .. import const
from ..motion._axis import ARRIVED, UNDER_WAY, MotorAxis
from ..motion._axis_estimate import NEAR_END as NEAR_END
from ..motion._axis_estimate import along as _along
from .stroke import Stroke

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..drivers.motor import Bridge
    from ..drivers.pins import Contact
    from ..motion._axis_run import AxisRun
    from ..motion.feedback import Timed
    from ..task import Context


def along(position: float, way: int, distance: float) -> float:
    """Where a move in the direction `way` ends. It cannot leave the stroke."""
    return _along(position, way, distance)


class Reckoning(MotorAxis):
    """A `MotorAxis`, with the released names for its position and its retries."""

    def __init__(
        self,
        context: "Context",
        name: str,
        settings: dict,
        stroke: Stroke,
        bridge: "Bridge",
        feedback: "Timed",
        switches: "list[Contact | None]",
    ) -> None:
        super().__init__(
            context, name, settings, stroke, stroke.geometry, bridge, feedback, switches
        )
        self.stroke, self.homes = stroke, self._planner.homes

    @property
    def waiting(self) -> str | None:
        """Why the last move was not made."""
        return self.blocked_by

    @property
    def run(self) -> "AxisRun | None":
        """The run that is under way."""
        return self._run

    def tell(self, angle: float) -> None:
        self.set_position(angle)

    def forgive(self) -> None:
        self.reset_retries()

    def given_up(self) -> bool:
        return self.retries_exhausted()


class Motor(Reckoning):
    """A `MotorAxis`, with the released calls that run it. A `MotorDrive` takes it as an axis."""

    def start(self, angle: float | None, least_deg: float, urgent: bool) -> int | None:
        """Begins the next run towards `angle`, or with None towards an end.

        Returns the milliseconds until it should be called again; 0 if it is there; or None if it
        may not move.
        """
        progress = self.home() if angle is None else self.move_to(angle, least_deg, urgent)
        if progress == UNDER_WAY:
            return self.wait_ms()
        return 0 if progress == ARRIVED else None

    def advance(self, ms: int, wanted: bool) -> int:
        """`poll_run`. It reads the time from the context's clock, which is where `ms` is from."""
        return self.poll_run(wanted)

    def call_off(self) -> None:
        self.cancel()


def motor(context: "Context", name: str, settings: dict) -> Motor:
    """The axis `name`, on the pins that its `settings` give."""
    from ..motion.linkage import Linkage
    from ..startup._motors import bridge_for, end_switches_for, feedback_for

    linkage = Linkage(settings["linkage"], settings["angle"]) if "linkage" in settings else None
    stroke = Stroke(context, name, settings, linkage)
    hardware = bridge_for(settings), feedback_for(settings), end_switches_for(settings)
    return Motor(context, name, settings, stroke, *hardware)
