"""sunward plot"""

import argparse
from pathlib import Path

from ..charts import check_path, sky, years
from .common import add_csv, print_csv, ranged
from .observer import add_observer, observer

_CHARTS = {"day": sky.day, "year": years.daylight, "path": sky.path, "schedule": years.schedule}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the arguments of `sunward plot`."""
    parser.add_argument(
        "chart",
        choices=_CHARTS,
        help="elevation through a day; sunrise, sunset and day length through a year; "
        "the sun's paths and the tracker's reach; a year of a site's on-times",
    )
    add_observer(parser)
    parser.add_argument("--year", type=ranged(1901, 2099, True), help="default: that of --date")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        help=".png, .svg or .pdf (default: CHART.png, or none with --csv)",
    )
    parser.add_argument("--dark", action="store_true", help="light on dark")
    add_csv(parser)


def run(args: argparse.Namespace) -> None:
    """Saves a chart, or prints its data as CSV."""
    place = observer(args)
    day = args.date or place.today()
    if args.year:
        day = day.replace(args.year, day=min(day.day, 28) if day.month == 2 else day.day)
    output = args.output or (None if args.csv else Path(f"{args.chart}.png"))
    if output:
        check_path(output)
    plot = _CHARTS[args.chart](place, day)
    if output:
        plot.save(output, args.dark)
    if args.csv:
        print_csv(plot.header, plot.rows)
    else:
        print(f"Wrote {output}")
