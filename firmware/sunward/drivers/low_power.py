"""Light sleep between passes of the loop, for sites on a battery."""

import sys

import machine

from .. import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..device import Device

_SHORTEST_MS = const(35)  # longer than a flash of the LED, shorter than a button's poll
# An esp32 hears nothing while asleep, so after a reset or a request it waits.
_CONSOLE_MS = const(60000)

_held: list[machine.Pin] = []


def hold_while_asleep(pins: list[int]) -> None:
    """For an esp32. On an S3 or C3 every pin that is not held floats in light sleep."""
    _held.extend([machine.Pin(pin) for pin in pins])
    _hold(False)  # a hold outlasts a reset


def _hold(on: bool) -> None:
    for pin in _held:
        pin.init(hold=on)  # type: ignore[call-arg,unused-ignore]


def doze(app: "Device", wait_ms: int) -> bool:
    """Sleeps if nothing needs the clocks, and says whether it did."""
    if wait_ms < _SHORTEST_MS or app.context.clock.ms - app.typed_ms < _CONSOLE_MS:
        return False
    # Not even a hold is relied on to keep a relay in.
    floats = sys.platform == "esp32"
    for task in app.tasks:
        if task.awake or task.moving or (floats and task.holding):
            return False
    _hold(True)
    try:
        machine.lightsleep(wait_ms)
    finally:
        _hold(False)
    return True
