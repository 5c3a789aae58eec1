"""Where a shutter is asked to be."""

from . import const

# The number form, which the `windows` request and the files of release 0.2 use.
_PER_TILT_STEP = const(1000)
_NO_POSITION = const(101)
_STOP = const(-1)


class Setpoint:
    """A shutter's `position` in per cent open, and its slats' `tilt` from closed (0) to level
    (100). A part that is None is not asked for."""

    def __init__(self, position: float | None = None, tilt: float | None = None) -> None:
        self.position, self.tilt = position, tilt

    def __eq__(self, other: object) -> bool:
        if isinstance(other, (int, float)):
            return other == self.number()
        return (
            isinstance(other, Setpoint)
            and type(other) is type(self)
            and other.position == self.position
            and other.tilt == self.tilt
        )

    def __repr__(self) -> str:
        return "%s(%r, %r)" % (type(self).__name__, self.position, self.tilt)

    def stored(self) -> dict:
        """Its form in the state file."""
        return {"position": self.position, "tilt": self.tilt}

    def number(self) -> int:
        """Both parts as one number, for programs that were written against that form."""
        position = _NO_POSITION if self.position is None else int(self.position)
        return position if self.tilt is None else position + _PER_TILT_STEP * (int(self.tilt) + 1)


class Stop(Setpoint):
    """An order to stand still. A person's stop notes where the shutter came to rest, so that it
    can go back there after a lock has moved it."""

    def stored(self) -> dict:
        return dict(super().stored(), stop=True)

    def number(self) -> int:
        return _STOP


def as_setpoint(value: object) -> Setpoint:
    """A `Setpoint` from a plain position, or from what `stored` or `number` gave."""
    if isinstance(value, Setpoint):
        return value
    if isinstance(value, dict):
        return (Stop if value.get("stop") else Setpoint)(value["position"], value["tilt"])
    if not isinstance(value, (int, float)):
        raise ValueError("%r is not a shutter's position" % (value,))
    if value == _STOP:
        return Stop()
    steps, position = divmod(value, _PER_TILT_STEP)
    return Setpoint(None if position == _NO_POSITION else position, steps - 1 if steps else None)
