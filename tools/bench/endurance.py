"""The largest site on the emulated Pico for a week, through real resets: make soak-emulator"""

import re
import sys

from harness import NOON, pico

from sunward_tools.commands.common import print_table
from sunward_tools.errors import UserError
from sunward_tools.testing import sites
from sunward_tools.testing.emulator import Pico

_DAYS, _RESETS_A_DAY = 7, 3
_BLOCK_BYTES = 16
_PROBE = b"""
import gc, machine, micropython
def report(_):
    gc.collect()
    micropython.mem_info()
timer = machine.Timer(period=1800000, callback=report)
"""


def _trouble(board: Pico) -> list[str]:
    """The faults in the board's output, and in its answers to the two largest requests."""
    answers = board.ask(30, do="status"), board.ask(30, do="windows", name="shutter 7")
    found = [answer["error"] for answer in answers if "error" in answer]
    found += answers[0].get("faults", [])
    if answers[0].get("last_fault"):
        found.append(answers[0]["last_fault"][0])
    return found + re.findall(r"sunward: .*|\w*Error.*", board.output.decode())


def _day(board: Pico, number: int) -> tuple[list[str], list[str]]:
    """Runs a day, in which one reset interrupts a start-up. Returns its figures and its faults."""
    heaps, trouble, resets = [], [], 0
    for turn in range(_RESETS_A_DAY):
        if turn == 1:
            board.press_reset()
            board.run(0.5 + 0.5 * number)
        board.press_reset()
        resets += 1 + (turn == 1)
        board.output.clear()
        board.run(86400 / _RESETS_A_DAY)
        trouble += _trouble(board)
        heaps += re.findall(rb"used: (\d+),.*\n.*max free sz: (\d+)", board.output)
    used = [int(each) / 1024 for each, _ in heaps]
    blocks = [int(each) * _BLOCK_BYTES / 1024 for _, each in heaps]
    row = [number + 1, resets, len(heaps), f"{max(used):.1f} KB"]
    row += [f"{min(blocks):.1f} to {max(blocks):.1f} KB", len(trouble)]
    print(*row, *trouble, sep="  ", file=sys.stderr)
    return [str(cell) for cell in row], trouble


def main() -> int:
    """Prints a row for each day. Returns 1 after any fault or missed switching."""
    board = pico(sites.largest(), NOON, boot=_PROBE)
    relay = board.watch(sites.LAST_RELAY_PIN)
    board.run(60)
    days = [_day(board, number) for number in range(_DAYS)]
    header = ["day", "resets", "looks", "most heap in use", "largest free block", "faults"]
    print_table(header, [row for row, _ in days])
    switched = sum(level == 1 for _, level in relay)
    print(f"The last relay came on {switched} times.")
    return any(trouble for _, trouble in days) or switched < 12 * _DAYS


if __name__ == "__main__":
    try:
        sys.exit(main())
    except UserError as error:
        sys.exit(str(error))
