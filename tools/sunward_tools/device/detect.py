"""Tells which kind of board is plugged in, without stopping or restarting it."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import serial
from serial.tools import list_ports

from ..flashing import bootsel

_MICROPYTHON_ON_RP2 = (0x2E8A, 0x0005)
# A USB id names a serial chip or a family, so each gives only the board that is most likely.
_LIKELY_BOARDS = {
    _MICROPYTHON_ON_RP2: ("pico", "a Pico of some kind"),
    (0x303A, 0x1001): ("esp32-c3", "the USB port of an ESP32-C3 or ESP32-S3"),
    (0x303A, 0x4001): ("esp32-s3", "an Espressif chip with its own USB port"),
    (0x10C4, 0xEA60): ("esp32", "a CP210x serial chip, as on many ESP32 boards"),
    (0x1A86, 0x7523): ("esp32", "a CH340 serial chip, as on many ESP32 boards"),
    (0x1A86, 0x55D4): ("esp32", "a CH9102 serial chip, as on many ESP32 boards"),
    (0x1A86, 0x55D3): ("esp32-s3", "a CH343 serial chip, as on many ESP32-S3 boards"),
}
_BANNER = re.compile(rb"; Raspberry Pi Pico ?(2)? ?(W)? with RP2")
_BANNER_WAIT_S = 0.5


class Detection(NamedTuple):
    """A board's profile name, and a sentence that says how it was found and if it is a guess."""

    board: str
    evidence: str


def detect_board() -> Detection | None:
    """The board that is plugged in, or None if there are several, none or an unknown one."""
    ports = [info for info in list_ports.comports() if info.vid is not None]
    drives = bootsel.drives()
    if len(ports) + len(drives) != 1:
        return None
    return _on_port(ports[0]) if ports else _in_bootsel(drives[0])


def _in_bootsel(drive: Path) -> Detection:
    chip = bootsel.chip_of(drive)
    board = "pico2" if chip == "RP2350" else "pico"
    return Detection(
        board,
        f"{drive} is an {chip} in BOOTSEL mode, so {board} is a guess: it may be a {board}-w.",
    )


def _on_port(info: Any) -> Detection | None:
    usb_id = (info.vid, info.pid)
    # Only a Pico is asked, because opening the port restarts many ESP32 boards.
    if usb_id == _MICROPYTHON_ON_RP2 and (board := _pico_by_banner(info.device)):
        return Detection(board, f"The board on {info.device} says that it is a {board}.")
    if usb_id not in _LIKELY_BOARDS:
        return None
    board, seen = _LIKELY_BOARDS[usb_id]
    return Detection(board, f"{info.device} is {seen}, so {board} is a guess.")


def _pico_by_banner(device: str) -> str | None:
    """Sends Ctrl-B, at which an idle REPL prints its banner. It interrupts no running program."""
    received = b""
    with (
        suppress(OSError, ValueError),
        serial.serial_for_url(
            device, 115200, timeout=_BANNER_WAIT_S, write_timeout=_BANNER_WAIT_S, exclusive=True
        ) as line,
    ):
        line.write(b"\x02")
        received = line.read_until(b">>> ", 1000)
    found = _BANNER.search(received)
    return found and "pico" + "2" * bool(found[1]) + "-w" * bool(found[2])
