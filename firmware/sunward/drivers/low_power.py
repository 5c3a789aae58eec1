"""Light sleep between passes of the loop, for sites on a battery."""

import sys

import machine

from .. import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..device import Device

_SHORTEST_MS = const(35)  # longer than a flash of the LED, shorter than a button's poll
_CONSOLE_MS = const(
    60000
)  # an esp32 hears nothing while asleep, so after a reset or a request it waits


def doze(app: "Device", wait_ms: int) -> bool:
    """Sleeps if nothing needs the clocks, and says whether it did."""
    if wait_ms < _SHORTEST_MS or app.context.clock.ms - app.typed_ms < _CONSOLE_MS:
        return False
    # Some esp32 chips let their pins float in light sleep, which would drop a relay.
    floats = sys.platform == "esp32"
    for task in app.tasks:
        if task.awake or task.moving or (floats and task.holding):
            return False
    machine.lightsleep(wait_ms)
    return True
