"""The board's own WPA2 network, for a site that has no other."""

import sys

import network

from .. import const
from .wifi import Wifi

_PICO_WPA2 = const(0x400004)  # This selects WPA2 with AES. The rp2 port has no name for it.
_RETRY_MS = const(60000)


class AccessPoint(Wifi):
    """Runs the radio as an access point. The site chooses this; it is never a fallback."""

    def step(self) -> int:
        """Starts the access point if it is not up. Returns the milliseconds to wait."""
        if not self.up and self._may_try():
            self._retry_ms = self.clock.ms + _RETRY_MS
            try:
                self._join()
                self.up, self.fault = True, None
            except (OSError, RuntimeError) as error:
                self._note_failure(error)
        return 1000

    def _join(self) -> None:
        radio = self._start(network.AP_IF)
        keys = {"ssid": self._settings["ssid"], "key": self._settings["password"]}
        keys["security"] = _PICO_WPA2 if sys.platform == "rp2" else network.AUTH_WPA2_PSK  # type: ignore[attr-defined,unused-ignore]
        # Set the password before going on the air. By default a Pico W has a well-known one,
        # and an esp32 has none.
        try:
            radio.config(**keys)
        except OSError:
            # An esp32 accepts these settings only after it has been in access-point mode.
            radio.active(True)
            radio.active(False)
            radio.config(**keys)
        radio.active(True)

    def describe(self) -> dict:
        """Returns the status, with the network's name."""
        return dict(
            super().describe(),
            state="access point %s" % (self._settings["ssid"] if self.up else "down"),
        )
