"""The board's own WPA2 network, for a site that has none. It is never a fallback."""

import sys

import network

from .. import const
from .wifi import Wifi

_PICO_WPA2 = const(0x400004)  # with AES; the port has no name for it
_RETRY_MS = const(60000)


class AccessPoint(Wifi):
    def step(self) -> int:
        if not self.up and self.clock.ms >= self._retry_ms and self.quiet():
            self._retry_ms = self.clock.ms + _RETRY_MS
            try:
                self._join()
                self.up, self.fault = True, None
            except (OSError, RuntimeError) as error:
                self.fault = "the radio failed (%s)" % error
        return 1000

    def _join(self) -> None:
        radio = self._start(network.AP_IF)
        keys = {"ssid": self._settings["ssid"], "key": self._settings["password"]}
        keys["security"] = _PICO_WPA2 if sys.platform == "rp2" else network.AUTH_WPA2_PSK  # type: ignore[attr-defined,unused-ignore]
        # Before it is on the air: a Pico W would have a known password, and an esp32 none.
        try:
            radio.config(**keys)
        except OSError:
            # An esp32 takes settings only for a mode that it has been in.
            radio.active(True)
            radio.active(False)
            radio.config(**keys)
        radio.active(True)

    def describe(self) -> dict:
        return dict(
            super().describe(),
            state="access point %s" % (self._settings["ssid"] if self.up else "down"),
        )
