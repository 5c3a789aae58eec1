"""Joins the network, and rejoins it with ever longer pauses."""

import sys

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
# All of a Pico W's sockets share 8,000 bytes, and a write beyond those blocks for up to 10 s.
_WINDOW_BYTES = const(6400)  # the most that one socket holds; the rest is lwIP's own
_LINGER_MS = const(10500)  # for which it goes on holding what a closed socket had not sent


class Wifi(Task):
    name = kind = "wifi"
    awake = True

    def __init__(self, app: "Device", settings: dict) -> None:
        self._app, self._settings = app, settings
        self.clock = app.context.clock
        self._radio: network.WLAN | None = None
        self.up = False
        self.heard_ms = 0
        self.hostname: str | None = None
        self._claims: dict[object, int] = {}
        self._lingering: list[tuple[int, int]] = []  # until when, and how many bytes
        self._pause_ms = _FIRST_PAUSE_MS
        self._retry_ms = _POLL_MS  # the outputs come first

    def quiet(self) -> bool:
        """Nothing moves or is about to switch, so a call that takes seconds would do no harm."""
        if self._app.moving():
            return False
        now = self.clock.now
        for output in self._app.outputs():
            change = output.next_change()
            if output.deciding or (now and change and 0 <= change - now <= _CLEAR_S):
                return False
        return True

    def claim(self, owner: object, size: int) -> bool:
        """Whether `owner` may write so many bytes more. They count until it settles."""
        if sys.platform != "rp2":
            return True
        self._lingering = [
            (until_ms, held) for until_ms, held in self._lingering if until_ms > self.clock.ms
        ]
        own = self._claims.get(owner, 0)
        others = sum(self._claims.values()) - own + sum(held for _, held in self._lingering)
        own = min(_WINDOW_BYTES, own + size + 100)
        if own + others <= _WINDOW_BYTES:
            self._claims[owner] = own
        return own + others <= _WINDOW_BYTES

    def settle(self, owner: object, taken: bool) -> None:
        """`taken` says that the other end is known to have it all."""
        held = self._claims.pop(owner, 0)
        if held and not taken:
            self._lingering.append((self.clock.ms + _LINGER_MS, held))

    def names(self) -> list[str]:
        """By which the board can be reached."""
        named = [self.hostname + ".local", self.hostname] if self.hostname else []
        return [self._radio.ifconfig()[0]] + named if self._radio and self.up else []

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

    def headline(self) -> str:
        return "up" if self.up else "down"

    def _start(self, interface: int) -> "network.WLAN":
        if not self._radio:
            if "country" in self._settings:
                network.country(self._settings["country"])
            if self.hostname:
                network.hostname(self.hostname)
            self._radio = network.WLAN(interface)
        return self._radio

    def _join(self) -> None:
        again = bool(self._radio and self._radio.active())
        radio = self._start(network.STA_IF)
        if again:  # an esp32 refuses to disconnect a radio that never started
            self.fault = "cannot join the network: check its name, password and range"
            radio.disconnect()
        radio.active(True)
        radio.connect(self._settings["ssid"], self._settings.get("password", ""))
