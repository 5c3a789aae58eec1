"""Finds a board's serial port and opens it, with advice when that fails."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import serial
from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport
from serial.tools import list_ports

from ..errors import UserError

_TIMEOUT_S = 20


def find(port: str | None) -> str:
    """`port` if it is given, and otherwise the only USB serial port."""
    if port:
        return port
    found = sorted(info for info in list_ports.comports() if info.vid is not None)
    if not found:
        raise UserError(
            "no board found. Plug it in with a cable that carries data, and check that it runs "
            "MicroPython: one that shows up as a drive does not yet (see docs/boards.md)."
        )
    if len(found) > 1:
        lines = "".join(f"\n  --port {info.device}   {info.description}" for info in found)
        raise UserError(f"several boards are connected; choose one:{lines}")
    return str(found[0].device)


def _diagnosis(port: str) -> str:
    """Advice on a port that would not open. mpremote gives no reason, so this tries it again."""
    try:
        serial.serial_for_url(port, exclusive=True).close()
    except (OSError, ValueError) as error:
        code, text = getattr(error, "errno", None), str(error)
        # On Windows a port that is in use is "denied" too, and comes with no errno.
        if code in (errno.EBUSY, errno.EAGAIN) or (code is None and "PermissionError" in text):
            return (
                f"{port} is busy. Close whatever has it open: Thonny, mpremote, a serial monitor."
            )
        if code in (errno.EACCES, errno.EPERM):
            return (
                f"no permission to open {port}. Run `sudo usermod -aG dialout $USER` "
                "(the group is uucp on Arch), then log out and in."
            )
        return f"cannot open {port}: {text}. Check the cable; `mpremote devs` lists the ports."
    return f"{port} was busy for a moment. Try again."


def patience_s(seconds: float) -> float:
    """A time-out, multiplied by SUNWARD_SLOWNESS because a busy emulated board is far slower."""
    return seconds * float(os.environ.get("SUNWARD_SLOWNESS", "1"))


class _Patient(SerialTransport):
    """A transport with a longer time-out: erasing flash can outlast mpremote's ten seconds."""

    def exec_raw(self, command: str, timeout: float = 60, data_consumer: object = None) -> object:
        return super().exec_raw(command, patience_s(timeout), data_consumer)


@contextmanager
def connect(port: str) -> Iterator[SerialTransport]:
    """Opens the port without disturbing the board."""
    try:
        transport = _Patient(port, timeout=_TIMEOUT_S)
    except (TransportError, ValueError):
        raise UserError(_diagnosis(port)) from None
    try:
        yield transport
    except BrokenPipeError:
        raise  # This comes from standard output, since pyserial has its own error for the port.
    except (TransportError, OSError) as error:
        reason = (str(error).strip().splitlines() or ["no answer"])[-1]
        raise UserError(
            f"lost the board on {port} ({reason}). Check the cable and that it runs MicroPython, "
            "then run the command again."
        ) from None
    finally:
        with suppress(OSError):
            transport.close()
        transport.serial.close()
