"""sunward gps"""

import argparse
from collections.abc import Iterator
from pathlib import Path

from sunward.clock.nmea import NmeaReader

from ..errors import UserError
from ..site import values
from .common import add_csv, iso_utc, print_csv, print_table, typed

_OUTCOMES = {
    "fix": "with a fix",
    "rollover": "of those dated before --not-before, and moved on by 1024 weeks (week rollover)",
    "no_fix": "dropped: the receiver had no fix",
    "checksum": "dropped: wrong checksum",
    "torn": "dropped: torn, or without a checksum",
    "too_long": "dropped: too long",
    "malformed": "dropped: an impossible time, date or position",
    "other": "ignored: not RMC, the sentence that has date, time and fix",
    "noise": "ignored: a $ in binary data or noise",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the arguments of `sunward gps`."""
    parser.add_argument("file", type=Path, help="bytes as the receiver sent them")
    parser.add_argument(
        "--not-before",
        type=typed(values.instant),
        default=0,
        metavar="DATE",
        help="correct week rollover: earlier dates are moved past this one",
    )
    add_csv(parser)


def run(args: argparse.Namespace) -> None:
    """Prints the fixes in an NMEA capture, and what became of its other sentences."""
    reader = NmeaReader(args.not_before)
    try:
        file = args.file.open("rb")
    except OSError as error:
        raise UserError(f"cannot read {args.file}: {error.strerror}") from None

    def rows() -> Iterator[list[str]]:
        while chunk := file.read(65536):
            for t, latitude, longitude in reader.feed(chunk):
                yield [iso_utc(t), f"{latitude:.6f}", f"{longitude:.6f}"]
        reader.end()

    with file:
        (print_csv if args.csv else print_table)(["utc", "latitude", "longitude"], rows())
    if not args.csv:
        print("\nSentences:")
        for outcome, text in _OUTCOMES.items():
            if reader.counts[outcome] or outcome == "fix":
                print(f"{reader.counts[outcome]:7} {text}")
        if not any(reader.counts[outcome] for outcome in ("fix", "no_fix", "other")):
            print(
                "No NMEA here. Check the baud rate, and that the receiver is not in a binary mode."
            )
