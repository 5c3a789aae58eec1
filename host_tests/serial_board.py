"""A serial port with a board behind it, modelled byte by byte on MicroPython's pyexec.c.

Time is simulated, so a test that waits for a board takes no wall time.
"""

import builtins
import json
import time
import traceback
from types import SimpleNamespace

import serial

RAW_BANNER = b"raw REPL; CTRL-B to exit\r\n>"
ROM_BANNER = b"ets Jul 29 2019 12:21:46\r\n\r\nrst:0x1 (POWERON_RESET),boot:0x13\r\n\xff\x00"
WINDOW_BYTES = 128


class SerialBoard:
    """A board that restarts as its port opens, and hears nothing for `deaf_s`.

    It prints `stray` at each point where a timer can run, and also inside its own output after
    every `stray_every` bytes. `answer` gives the running firmware's reply to a request.
    """

    def __init__(self, monkeypatch, deaf_s=0, stray=b"", stray_every=0, answer=lambda _: {}):
        self.now_s, self.timeout, self.lines = 0.0, 1, []
        self._deaf_s, self._stray, self._stray_every = deaf_s, stray, stray_every
        self._answer, self._printed_bytes = answer, 0
        about = SimpleNamespace(name="micropython", version=(1, 28, 0), _machine="A with ESP32")
        self.levels = {}

        def pin(number, mode, value):
            self.levels[number] = value

        pin.OUT = 1
        modules = {
            "sys": SimpleNamespace(implementation=about, modules={}, path=[]),
            "network": SimpleNamespace(WLAN=object),
            "machine": SimpleNamespace(reset=self._reset, Pin=pin),
            "time": SimpleNamespace(sleep_ms=lambda _: None),
        }

        def find(name, *rest):
            if name == "sunward":
                raise ImportError(name)
            return modules.get(name) or builtins.__import__(name, *rest)

        self.scope = {"__builtins__": {**vars(builtins), "__import__": find, "print": self._print}}
        monkeypatch.setattr(time, "monotonic", lambda: self.now_s)
        monkeypatch.setattr(time, "sleep", self._sleep)
        monkeypatch.setattr(serial, "serial_for_url", self._open)

    def _sleep(self, seconds):
        self.now_s += seconds

    def _open(self, *_, **__):
        self._hears_at_s = self.now_s + self._deaf_s
        self._sent = bytearray(ROM_BANNER * bool(self._deaf_s))
        self._reset()
        return self

    def _reset(self):
        self._state, self._line = self._running, b""

    def __setattr__(self, name, value):
        if name in ("rts", "dtr"):
            self.lines.append((name, value))
        super().__setattr__(name, value)

    def isOpen(self):
        return True

    def close(self):
        pass

    def inWaiting(self):
        return len(self._sent)

    def read(self, count):
        data, self._sent = bytes(self._sent[:count]), self._sent[count:]
        self.now_s += 0 if data else self.timeout
        return data

    def write(self, data):
        if self.now_s >= self._hears_at_s:
            self._sent += self._stray
            for byte in data:
                self._state(bytes([byte]))

    def _print(self, text):
        self._sent += self._stray
        for byte in text.encode():
            self._sent.append(byte)
            self._printed_bytes += 1
            if self._stray_every and self._printed_bytes % self._stray_every == 0:
                self._sent += self._stray
        self._sent += self._stray + b"\r\n"

    def _running(self, byte):
        if byte == b"\x03":
            self._state, self._line = self._friendly, b""
        elif byte != b"\r":
            self._line += byte
        else:
            line, self._line = self._line, b""
            if line.startswith(b"#{"):
                request = json.loads(line[1:])
                self._print(
                    "#sunward " + json.dumps({**self._answer(request), "id": request["id"]})
                )

    def _friendly(self, byte):
        if byte == b"\x01":
            self._state = self._raw
            self._sent += RAW_BANNER

    def _raw(self, byte):
        line, self._line = self._line, b""
        if byte == b"\x01" and line == b"\x05A":
            self._state = self._pasting
            self._sent += b"R\x01" + WINDOW_BYTES.to_bytes(2, "little") + b"\x01"
        elif byte == b"\x01":
            self._sent += RAW_BANNER
        elif byte == b"\x04":
            self._sent += b"OK\r\nMPY: soft reboot\r\n" + self._stray + RAW_BANNER
        elif byte != b"\x03":
            self._line = line + byte

    def _pasting(self, byte):
        if byte != b"\x04":
            self._line += byte
            if len(self._line) % WINDOW_BYTES == 0:
                self._sent += self._stray + b"\x01"
            return
        code, self._line, self._state, error = self._line, b"", self._raw, b""
        self._sent += b"\x04"
        try:
            exec(code, self.scope)
        except Exception:
            error = traceback.format_exc().encode()
        self._sent += b"\x04" + self._stray + error + b"\x04>"
