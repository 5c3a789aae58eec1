"""sunward position"""

import argparse
import re
import time

from sunward.sky import Sun, separation

from ..almanac.tables import minutes_of
from ..errors import UserError
from ..site import values
from .common import add_csv, print_csv, print_table, ranged
from .observer import add_observer, observer


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the arguments of `sunward position`."""
    add_observer(parser)
    parser.epilog = "With --date, a row for each minute of that day."
    parser.add_argument(
        "--time", help="such as 2026-06-21T12:00Z; local without an offset (default: now)"
    )
    parser.add_argument(
        "--refraction", type=ranged(0, 10), default=1, help="strength; 0 turns it off"
    )
    parser.add_argument("--pressure", type=ranged(0, 1200), default=1010, metavar="HPA")
    parser.add_argument("--temperature", type=ranged(-100, 100), default=10, metavar="CELSIUS")
    parser.add_argument(
        "--angle-to",
        nargs=2,
        type=ranged(-360, 360),
        metavar=("AZIMUTH", "ELEVATION"),
        help="add the angle from the sun to this direction",
    )
    add_csv(parser)


def run(args: argparse.Namespace) -> None:
    """Prints the sun's position at an instant, or at each minute of a day."""
    place = observer(args)
    if args.angle_to and abs(args.angle_to[1]) > 90:
        raise UserError(f"--angle-to needs an elevation from -90 to 90, not {args.angle_to[1]:g}")
    text, day = args.time, args.date
    if text and re.fullmatch(r"\d\d?:.*", text):
        text, day = f"{day or place.today()}T{'0' * (text[1] == ':')}{text}", None
    if text and day:
        raise UserError("--time has its own date: leave out --date")
    if text and re.fullmatch(r"[\d-]+", text.strip()):
        day = values.calendar_date(text)
    instants = (
        minutes_of(place.zone, day)
        if day
        else [values.instant(text, place.zone.info) if text else int(time.time())]
    )
    sun = Sun(place.latitude, place.longitude, args.refraction, args.pressure, args.temperature)
    digits = 6 if args.csv else 4
    rows = []
    for t in instants:
        azimuth, elevation = sun.position(t)
        angles = [
            round(azimuth, digits) % 360,
            elevation,
            sun.declination(t),
            sun.equation_of_time(t),
        ]
        cells = [*(f"{angle:.{digits}f}" for angle in angles), f"{sun.distance(t):.5f}"]
        if args.angle_to:
            cells.append(f"{separation(azimuth, elevation, *args.angle_to):.{digits}f}")
        rows.append([place.zone.local(t).isoformat(), *cells])
    header = ["time", "azimuth", "elevation", "declination", "equation_of_time_min", "distance_au"]
    (print_csv if args.csv else print_table)(header + ["angle"] * bool(args.angle_to), rows)
