"""Borrows a board's raw REPL for a while, and then restarts the program that it was running.

The board gets soft resets only. Those keep its USB connection, and leave its output pins driven.
"""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import Enum, auto
from typing import Any, NamedTuple

from mpremote.transport_serial import SerialTransport

from ..errors import UserError
from . import port
from .link import Link

_CTRL_A, _CTRL_B, _CTRL_C, _CTRL_D = b"\x01", b"\x02", b"\x03", b"\x04"
_PROMPT, _RAW_PROMPT, _REBOOTING = b">>> ", b"CTRL-B to exit\r\n", b"soft reboot"
_PROMPT_S = 0.5
_STATUS_S = 5  # Sunward may be starting, or waiting for a name server.
_RESTART_S = 20
_CHIP_READ_S = 4  # By this uptime, Sunward has read its clock chip if it has one.
_MOST_DRIFT_S = 2
# A watchdog outlasts a soft reset, and would cut the work short. An rp2's can be stopped by
# clearing its enable bit, and the program that started it will do so again.
_STOP_WATCHDOG = """
import machine, sys
if sys.platform == 'rp2':
    _control = 0x400D8000 if 'RP2350' in sys.implementation._machine else 0x40058000
    machine.mem32[_control] = machine.mem32[_control] & 0x3FFFFFFF
"""
# If the PC goes away, the board restarts its program by itself. A soft reset ends this timer.
_ABANDONED_MS = 180000
_RESET_IF_ABANDONED = """
_timer = machine.Timer(-1 if sys.platform == 'rp2' else 0)
_timer.init(mode=machine.Timer.ONE_SHOT, period=%d, callback=lambda _: machine.reset())
"""


class Program(Enum):
    """What a board was running."""

    NONE = auto()
    SUNWARD = auto()
    OTHER = auto()


class Found(NamedTuple):
    """How a board was found. `clock_offset_s` is its Unix time less the PC's `time.monotonic`, or
    None unless Sunward was running and knew the time."""

    program: Program
    clock_offset_s: float | None = None


@contextmanager
def paused(transport: SerialTransport) -> Iterator[Program]:
    """Holds the board in the raw REPL, and yields what it was running.

    However the block ends, the program is started again. A board that was at its prompt is left
    there, so that a main.py which somebody has stopped stays stopped.
    """
    found = _look(transport.serial)
    try:
        port.enter_repl(transport)
        transport.exec(_STOP_WATCHDOG)
        if found.program is not Program.NONE:
            transport.exec(_RESET_IF_ABANDONED % port.patience_s(_ABANDONED_MS))
        yield found.program
    except port.NoRepl:
        raise  # Nothing was stopped.
    except BaseException:
        _resume(transport, found)
        raise
    _resume(transport, found)


@contextmanager
def _polling(serial: Any) -> Iterator[None]:
    """Makes reads return quickly, and then gives the transport its own time-out back."""
    timeout_s, serial.timeout = serial.timeout, 0.05
    try:
        yield
    finally:
        serial.timeout = timeout_s


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ignores Ctrl-C at the PC. Only the main thread ever gets that signal."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _answers(serial: Any, keys: bytes, expected: bytes, wait_s: float) -> bool:
    """Types `keys`, and returns whether the board prints `expected` within `wait_s`."""
    serial.reset_input_buffer()
    serial.write(keys)
    received, deadline = b"", time.monotonic() + port.patience_s(wait_s)
    while expected not in received and time.monotonic() < deadline:
        received += serial.read(256)
    return expected in received


def _look(serial: Any) -> Found:
    """Finds out what the board is running, without stopping it."""
    with _polling(serial):
        # Both kinds of REPL answer Ctrl-B with a prompt, and a running program does not.
        if _answers(serial, _CTRL_B, _PROMPT, _PROMPT_S):
            return Found(Program.NONE)
        try:
            board_time = Link(serial).ask("status", _STATUS_S).get("time")
        except UserError:
            # An ESP32 that restarted as its port opened was deaf to the first Ctrl-B.
            at_prompt = _answers(serial, b"\r" + _CTRL_B, _PROMPT, _PROMPT_S)
            return Found(Program.NONE if at_prompt else Program.OTHER)
    # The board gives whole seconds, so half a second is the best guess at the rest.
    return Found(Program.SUNWARD, board_time and board_time + 0.5 - time.monotonic())


def _resume(transport: SerialTransport, found: Found) -> None:
    """Puts the board back as it was `found`. Raises UserError if it cannot."""
    serial = transport.serial
    with _uninterrupted(), _polling(serial), suppress(OSError):
        transport.in_raw_repl = False
        if _soft_reset(serial, found.program):
            if found.program is Program.SUNWARD:
                _restore_time(Link(serial), found.clock_offset_s)
            return
    raise UserError("lost the board before it could be restarted: press its reset button")


def _soft_reset(serial: Any, program: Program) -> bool:
    """Clears the board's heap, and runs main.py unless `program` is NONE. False if it failed."""
    deadline = time.monotonic() + port.patience_s(_RESTART_S)
    # The board may be computing, or half way through receiving a command.
    while not _answers(serial, _CTRL_C + b"\r" + _CTRL_B, _PROMPT, _PROMPT_S):
        if time.monotonic() > deadline:
            return False
    if program is not Program.NONE:
        return _answers(serial, _CTRL_D, _REBOOTING, _RESTART_S)
    # A soft reset from the raw REPL does not run main.py.
    return (
        _answers(serial, _CTRL_A, _RAW_PROMPT, _RESTART_S)
        and _answers(serial, _CTRL_D, _RAW_PROMPT, _RESTART_S)
        and _answers(serial, _CTRL_B, _PROMPT, _RESTART_S)
    )


def _restore_time(link: Link, offset_s: float | None) -> None:
    """Waits for Sunward to run, and gives it its own time back if no source has supplied one."""
    try:
        status = link.ask("status", _RESTART_S)
        if offset_s is None:
            return
        while status["time"] is None or status["source"] == "board":
            if status["uptime_s"] >= _CHIP_READ_S:
                _set_unless_kept(link, status["time"], offset_s)
                return
            time.sleep(_CHIP_READ_S - status["uptime_s"])
            status = link.ask("status")
    except UserError:
        raise UserError(
            "Sunward was restarted, but does not answer: check it with `sunward status`"
        ) from None


def _set_unless_kept(link: Link, board_time: int | None, offset_s: float) -> None:
    now = time.monotonic() + offset_s
    if board_time is None or abs(board_time - now) > _MOST_DRIFT_S:
        time.sleep(1 - now % 1)
        link.ask("set-time", time=round(time.monotonic() + offset_s))
