"""Light sleep between passes of the loop, for sites on a battery."""

import sys

import machine

from .. import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..device import Device

_SHORTEST_MS = const(35)  # This is longer than an LED flash, and shorter than a button's poll.
# An esp32 loses serial input while asleep, so the board stays awake for this long after a reset or
# a request.
_CONSOLE_MS = const(60000)

_held: list[machine.Pin] = []


def hold_while_asleep(pins: list[int]) -> None:
    """Registers the esp32 pins whose levels must be held during light sleep.

    On an S3 or C3, every pin that is not held floats.
    """
    _held.extend([machine.Pin(pin) for pin in pins])
    _hold(False)  # A hold survives a reset, so release any left from the last run.


def _hold(on: bool) -> None:
    for pin in _held:
        pin.init(hold=on)  # type: ignore[call-arg,unused-ignore]


def doze(app: "Device", wait_ms: int) -> bool:
    """Light-sleeps for `wait_ms` unless a part needs the board awake. Returns True if it slept."""
    if wait_ms < _SHORTEST_MS or app.context.clock.ms - app.typed_ms < _CONSOLE_MS:
        return False
    # An esp32 stays awake while a relay is on, because a pin hold is not trusted to keep it on.
    floats = sys.platform == "esp32"
    for task in app.tasks:
        if task.awake or task.moving or (floats and task.holding):
            return False
    if sys.platform == "esp32":
        app.context.clock.rc_counted_ms += wait_ms
    _hold(True)
    try:
        machine.lightsleep(wait_ms)
    finally:
        _hold(False)
    return True
