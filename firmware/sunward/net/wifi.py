"""Joins the network, and rejoins it with ever longer pauses."""

import network

from .. import const
from ..task import Task

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ..device import Device

_POLL_MS = const(1000)
_FIRST_PAUSE_MS = const(15000)
_LONGEST_PAUSE_MS = const(300000)
_DEAF_MS = const(9000000)  # joined, yet not even the hourly NTP has answered
_CLEAR_S = const(10)


class Wifi(Task):
    name = kind = "wifi"
    awake = True

    def __init__(self, app: "Device", settings: dict) -> None:
        self._app, self._settings = app, settings
        self.clock = app.context.clock
        self._radio: network.WLAN | None = None
        self.up = False
        self.heard_ms = 0
        self._pause_ms = _FIRST_PAUSE_MS
        self._retry_ms = _POLL_MS  # the outputs come first

    def quiet(self) -> bool:
        """Nothing moves or is about to switch, so a call that takes seconds would do no harm."""
        now, soon_ms = self.clock.now, self.clock.ms + 100  # an output that is still deciding
        for task in self._app.tasks:
            if task.moving:
                return False
        for output in self._app.outputs():
            change = output.next_change()
            if output.plan and output.due_ms < soon_ms:
                return False
            if now and change and 0 <= change - now <= _CLEAR_S:
                return False
        return True

    def name_server(self) -> str:
        assert self._radio
        return self._radio.ifconfig()[3]

    def step(self) -> int:
        ms, radio = self.clock.ms, self._radio
        self.up = bool(radio and radio.isconnected()) and ms - self.heard_ms < _DEAF_MS
        if self.up:
            self.fault, self._pause_ms, self._retry_ms = None, _FIRST_PAUSE_MS, 0
        elif ms >= self._retry_ms and self.quiet():
            self.heard_ms, self._retry_ms = ms, ms + self._pause_ms
            self._pause_ms = min(2 * self._pause_ms, _LONGEST_PAUSE_MS)
            try:
                self._join()
            except (OSError, RuntimeError) as error:  # esp32 raises the second when short of heap
                self.fault = "the radio failed (%s)" % error
        return _POLL_MS

    def describe(self) -> dict:
        return dict(super().describe(), state="joined" if self.up else "not joined", why=self.fault)

    def _join(self) -> None:
        again = bool(self._radio and self._radio.active())
        if not self._radio:
            if "country" in self._settings:
                network.country(self._settings["country"])
            self._radio = network.WLAN(network.STA_IF)
        if again:  # an esp32 refuses to disconnect a radio that never started
            self.fault = "cannot join the network: check its name, password and range"
            self._radio.disconnect()
        self._radio.active(True)
        self._radio.connect(self._settings["ssid"], self._settings.get("password", ""))
