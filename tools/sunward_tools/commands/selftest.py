"""sunward selftest"""

import argparse
import json
import math
import re
from dataclasses import asdict, dataclass

from mpremote.transport import Transport, TransportError, TransportExecError
from tqdm import tqdm

from sunward import __version__

from ..accuracy.on_chip import RMS_LIMIT_DEG, WORST_LIMIT_DEG, Scores, reference_cases, score_chip
from ..device import port
from ..device.install import OLDEST_MICROPYTHON
from ..device.pause import Program, paused
from ..errors import UserError
from .common import add_port

_ABOUT = """
import gc, machine, os, sys
def _about():
    gc.collect()
    heap_bytes, about = gc.mem_free(), sys.implementation
    try:
        block_bytes, _, blocks, free = os.statvfs('/')[:4]
    except OSError:
        block_bytes = blocks = free = 0
    return (getattr(about, '_machine', sys.platform), about.version[:3], machine.freq(),
            heap_bytes, block_bytes * free, block_bytes * blocks)
"""
_AFTERWARDS = {
    Program.NONE: "was at its prompt, and is there again",
    Program.SUNWARD: "Sunward was stopped for the test, and is running again",
    Program.OTHER: "its program was stopped for the test, and has been restarted",
}


@dataclass(frozen=True)
class _Board:
    """What a board says of itself. None of it tells one board from another of its kind."""

    chip: str
    micropython: str
    clock_mhz: int
    free_heap_bytes: int
    free_flash_bytes: int
    flash_bytes: int


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the arguments of `sunward selftest`."""
    parser.epilog = "A program on the board is stopped meanwhile, and then restarted."
    add_port(parser)
    parser.add_argument("--json", action="store_true", help="print JSON, for programs")


def run(args: argparse.Namespace) -> None:
    """Runs reference cases on a board, prints the results, and raises UserError if it fails."""
    name = args.port
    try:
        name = port.find(name)
        board, scores, program = _test(name)
    except UserError as error:
        raise UserError(_without_serial_numbers(str(error), name)) from None
    print(_as_json(board, scores) if args.json else _as_text(board, scores, program))
    if failures := scores.failures():
        raise UserError(f"the self-test failed: {'; '.join(failures)}")


def _without_serial_numbers(message: str, port_name: str | None) -> str:
    """An error that may be pasted in public. A port's name can hold the board's unique id."""
    if port_name:
        message = re.sub(rf"(?<!\w){re.escape(port_name)}(?!\w)", "the port", message)
    return re.sub(r"(?i)(?=[a-f]*\d)[\da-f]{8,}", "...", message)


def _test(name: str) -> tuple[_Board, Scores, Program]:
    cases = reference_cases()
    with port.connect(name) as transport:
        try:
            with (
                paused(transport) as program,
                tqdm(total=sum(map(len, cases)), unit="case", leave=False, disable=None) as bar,
            ):
                return _describe(transport), score_chip(transport, cases, bar.update), program
        # These errors can quote what the board's own program printed, so their text is not shown.
        except TransportExecError as error:
            kinds = re.findall(r"(?m)^([A-Za-z]+Error)\b", str(error.error_output))
            raise UserError(
                f"the self-test failed: the board raised {kinds[-1] if kinds else 'an error'}"
            ) from None
        except TransportError:
            raise UserError(
                "the board stopped answering during the test. Check the cable, and whether its "
                "own program has started a watchdog."
            ) from None


def _describe(transport: Transport) -> _Board:
    transport.exec(_ABOUT)
    chip, version, clock_hz, *sizes = port.evaluate(transport, "_about()")
    release = ".".join(map(str, version))
    if version[:2] < OLDEST_MICROPYTHON:
        raise UserError(
            f"{chip} has MicroPython {release}, which is too old for Sunward: run `sunward flash`"
        )
    return _Board(chip, release, round(clock_hz / 1e6), *sizes)


def _as_json(board: _Board, scores: Scores) -> str:
    # JSON has no infinity, so the error of a missing answer is null.
    measured = {key: None if math.isinf(value) else value for key, value in asdict(scores).items()}
    limits = {"worst_limit_deg": WORST_LIMIT_DEG, "rms_limit_deg": RMS_LIMIT_DEG}
    head = {"passed": not scores.failures(), "sunward": __version__}
    return json.dumps(head | asdict(board) | measured | limits, indent=2)


def _as_text(board: _Board, scores: Scores, program: Program) -> str:
    rows = {
        "Chip": f"{board.chip}, at {board.clock_mhz} MHz",
        "Software": f"MicroPython {board.micropython}, with Sunward {__version__} from this PC",
        "Positions": f"{scores.positions} cases: largest error {scores.worst_error_deg:.5f}° "
        f"(limit {WORST_LIMIT_DEG}°), RMS {scores.rms_error_deg:.5f}° (limit {RMS_LIMIT_DEG}°)",
        "Rise and set": f"{scores.events} cases: largest error "
        f"{100 * scores.worst_event_share:.0f} % of its allowance",
        "One position": f"{scores.tracking_position_ms:.2f} ms while tracking, "
        f"{scores.new_day_position_ms:.1f} ms for the first of a day",
        "Free heap": f"{board.free_heap_bytes // 1024} KB, with no program running",
        "Free flash": f"{board.free_flash_bytes // 1024} KB of {board.flash_bytes // 1024} KB",
        "The board": _AFTERWARDS[program],
        "Result": "FAILED" if scores.failures() else "passed",
    }
    return "\n".join(f"{title:14}{text}" for title, text in rows.items())
