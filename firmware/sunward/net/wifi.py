"""The Wi-Fi connection."""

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
# A link that has carried nothing for this long, not even the hourly NTP reply, is rejoined.
_SILENCE_MS = const(9000000)
_CLEAR_S = const(10)  # No blocking call starts this close to a scheduled change.


class Wifi(Task):
    """Joins the network in the [wifi] `settings`, and rejoins it with exponential back-off.

    Attributes:
        up: True while the network is joined.
        heard_ms: When anything was last received. The network's users set this.
        hostname: The name to register, if it is set before the radio starts.
        power_saving: False keeps the radio awake, if it is set before the radio starts.
    """

    name = kind = "wifi"
    awake = True
    power_saving = True

    def __init__(self, app: "Device", settings: dict) -> None:
        self._app, self._settings = app, settings
        self.clock = app.context.clock
        self._radio: network.WLAN | None = None
        self.up = False
        self.heard_ms = 0
        self.hostname: str | None = None
        self._buffer = None
        if sys.platform == "rp2":
            from ._send_buffer import SendBuffer

            self._buffer = SendBuffer(self.clock)
        self._pause_ms = _FIRST_PAUSE_MS
        self._retry_ms: int | None = None  # when it may next try to join, once it has run

    def quiet(self) -> bool:
        """Returns True if nothing is moving or about to switch, so a blocking call is harmless."""
        if self._app.busy():
            return False
        now = self.clock.now
        for output in self._app.outputs():
            change = output.next_change()
            if now and change and 0 <= change - now <= _CLEAR_S:
                return False
        return True

    def claim(self, owner: object, size: int) -> bool:
        """Reserves `size` more bytes of the send buffer for `owner`, until it calls `settle`.

        Returns False if there is no room, in which case a write could block. Only a Pico W has this
        limit.
        """
        return not self._buffer or self._buffer.claim(owner, size)

    def settle(self, owner: object, taken: bool) -> None:
        """Releases the send buffer that `owner` has claimed.

        `taken` is True if the peer is known to have received everything. If it is False, the bytes
        stay reserved for as long as lwIP may hold them.
        """
        if self._buffer:
            self._buffer.settle(owner, taken)

    def names(self) -> list[str]:
        """Returns the board's IP address and then its host names, or [] while Wi-Fi is down."""
        named = [self.hostname + ".local", self.hostname] if self.hostname else []
        return [self._radio.ifconfig()[0]] + named if self._radio and self.up else []

    def name_server(self) -> str:
        """Returns the IP address of the network's DNS server."""
        assert self._radio
        return self._radio.ifconfig()[3]

    def step(self) -> int:
        """Checks the link, and rejoins if that is due. Returns the milliseconds to wait."""
        ms, radio = self.clock.ms, self._radio
        self.up = bool(radio and radio.isconnected()) and ms - self.heard_ms < _SILENCE_MS
        if self.up:
            self.fault, self._pause_ms, self._retry_ms = None, _FIRST_PAUSE_MS, 0
        elif self._may_try():
            # A link that has only just dropped, or been silent, is no fault until a try has failed.
            if self._pause_ms > _FIRST_PAUSE_MS and radio and radio.active():
                self.fault = "cannot join the network: check its name, password and range"
            self.heard_ms, self._retry_ms = ms, ms + self._pause_ms
            self._pause_ms = min(2 * self._pause_ms, _LONGEST_PAUSE_MS)
            try:
                self._join()
            except (OSError, RuntimeError) as error:
                self._note_failure(error)
        return _POLL_MS

    def describe(self) -> dict:
        """Returns the status: whether the network is joined, and any fault."""
        return dict(super().describe(), state="joined" if self.up else "not joined", why=self.fault)

    def headline(self) -> str:
        """Returns the state for the log: "up" or "down"."""
        return "up" if self.up else "down"

    def _may_try(self) -> bool:
        """Whether the radio may be started now. At first it waits, so that the outputs are set."""
        if self._retry_ms is None:
            self._retry_ms = self.clock.ms + _POLL_MS
        return self.clock.ms >= self._retry_ms and self.quiet()

    def _note_failure(self, error: Exception) -> None:
        self.fault = "the radio failed (%s)" % error
        # An esp32 has no error number for this. Older firmware gives ESP_ERR_NO_MEM in hex.
        if "Out of Memory" in self.fault or "0x0101" in self.fault:
            self.fault += ": the site is too large for this board's memory"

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
        if again:  # An esp32 refuses to disconnect a radio that never started.
            radio.disconnect()
        radio.active(True)
        if not self.power_saving:
            radio.config(pm=radio.PM_NONE)
        radio.connect(self._settings["ssid"], self._settings.get("password", ""))
