"""A shutter with slats, and the commands that tilt them."""

from .. import const
from ..setpoint import Setpoint, Stop, as_setpoint
from .shutter import Shutter

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..authority._arbiter import Value
    from ..drivers.pins import Contact, Switch
    from ..schedule.plan import Plan
    from ..task import Context


class Slatted(Shutter):
    """A roller shutter with `lift_s` in its settings, or a venetian blind with `tilt_s`."""

    def __init__(
        self,
        context: "Context",
        settings: dict,
        plan: "Plan",
        relays: "list[Switch]",
        ends: "list[Contact | None]",
    ) -> None:
        super().__init__(context, settings, plan, relays, ends)
        self._venetian = "tilt_s" in settings

    @property
    def tilt(self) -> float | None:
        """From closed (0) to level (100) at its last stop, or None if that is not known."""
        return self._drive.estimate.tilt

    def parse(self, word: str) -> "Value | None":
        verb, _, number = word.partition(" ")
        if self._venetian and verb == "tilt" and number.isdigit() and int(number) <= 100:
            return Setpoint(None, int(number))
        return super().parse(word)

    def commands(self) -> list[str]:
        return super().commands() + ["tilt 0 to 100"] * self._venetian

    def obey(self, word: str, seconds: int | None = None) -> None:
        """A position keeps the tilt, and a tilt the position. Only `close` shuts the slats too."""
        value = self.parse(word)
        if self._venetian and value is not None and word not in ("close", "stop"):
            value = self._completed(as_setpoint(value))
        self.command(value, seconds)

    def _completed(self, asked: Setpoint) -> Setpoint:
        """`asked`, with its missing part taken from what is wanted now or from where it is."""
        wanted = self._decision.winner.value
        before = wanted if isinstance(wanted, Setpoint) else Stop()
        if asked.position is None:
            return Setpoint(before.position, asked.tilt)
        tilt = None if isinstance(before, Stop) else before.tilt
        # The slats of an open blind are level only because it is open, so that is not kept.
        if tilt is None and not self.moving and self.position != 100:
            tilt = self.tilt
        return Setpoint(asked.position, tilt)

    def describe(self) -> dict:
        part = super().describe()
        if self._venetian:
            part["tilt"] = self.tilt
            if self.tilt is not None:
                part["published"].insert(0, ("tilt", int(self.tilt)))
        return part
