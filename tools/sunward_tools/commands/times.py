"""sunward times"""

import argparse
from datetime import date

from sunward.schedule.grammar import TWILIGHTS
from sunward.sky import Sun

from ..almanac.tables import clock_text, dates, dates_of_year, day_events, duration_text, iso_cell
from ..errors import UserError
from .common import add_csv, print_csv, print_table, ranged
from .observer import add_observer, observer


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the arguments of `sunward times`."""
    add_observer(parser)
    parser.add_argument("--days", type=ranged(1, 73414, True), help="how many, from --date")
    parser.add_argument("--year", type=ranged(1900, 2100, True), help="every day of this year")
    parser.add_argument(
        "--horizon",
        type=ranged(-90, 90),
        default=-0.833,
        help="unrefracted elevation of the sun's centre (default: -0.833)",
    )
    add_csv(parser)


def run(args: argparse.Namespace) -> None:
    """Prints sunrise, noon, sunset and the twilights for each day."""
    place = observer(args)
    if args.year and (args.date or args.days):
        raise UserError("--year does not go with --date or --days")
    days = (
        dates_of_year(args.year) if args.year else dates(args.date or place.today(), args.days or 1)
    )
    if days[-1].year > 2100:
        raise UserError(f"{days[-1]} is outside the years 1900 to 2100")
    sun, zone = Sun(place.latitude, place.longitude), place.zone

    def cell(t: int | None, day: date) -> str:
        if args.csv:
            return iso_cell(t, zone)
        return "-" if t is None else clock_text(t, zone, day)

    def row(day: date) -> list[str]:
        events = day_events(sun, zone, day, args.horizon)
        cells = [str(day), *(cell(t, day) for t in (events.sunrise, events.noon, events.sunset))]
        cells.append(duration_text(events.length_s, args.csv))
        for horizon in TWILIGHTS.values():
            cells += [cell(t, day) for t in sun.rise_and_set(events.inside, horizon)]
        return [*cells, f"polar {events.polar}" if events.polar else ""]

    twilights = [f"{name}_{end}" for name in TWILIGHTS for end in ("dawn", "dusk")]
    if args.csv:
        print_csv(
            ["date", "sunrise", "noon", "sunset", "day_length", *twilights, "note"], map(row, days)
        )
    else:
        print(place.title())
        twilights = ["dawn", "dusk", "naut. dawn", "dusk", "astr. dawn", "dusk"]
        print_table(["date", "sunrise", "noon", "sunset", "length", *twilights, ""], map(row, days))
