"""sunward plot"""

import argparse
from pathlib import Path

from ..charts import Plot, check_path, sky, wiring, years
from ..errors import UserError
from ..site import load_site
from .common import add_csv, print_csv, ranged, warn
from .observer import add_observer, observer

_CHARTS = {"day": sky.day, "year": years.daylight, "path": sky.path, "schedule": years.schedule}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the arguments of `sunward plot`."""
    parser.add_argument(
        "chart",
        choices=[*_CHARTS, "wiring"],
        help="elevation through a day; sunrise, sunset and day length through a year; "
        "the sun's paths and the tracker's reach; a year of a site's on-times; a site's wiring",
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
    output = args.output or (None if args.csv else Path(f"{args.chart}.png"))
    if output:
        check_path(output)
    plot = _wiring(args) if args.chart == "wiring" else _sun_chart(args)
    if output:
        plot.save(output, args.dark)
    if args.csv:
        print_csv(plot.header, plot.rows)
    else:
        print(f"Wrote {output}")


def _sun_chart(args: argparse.Namespace) -> Plot:
    place = observer(args)
    day = args.date or place.today()
    if args.year:
        day = day.replace(args.year, day=min(day.day, 28) if day.month == 2 else day.day)
    return _CHARTS[args.chart](place, day)


def _wiring(args: argparse.Namespace) -> wiring.Diagram:
    """The site's wiring, which depends on neither a place nor a date."""
    path = args.site or args.site_option
    if not path and not Path("site.toml").exists():
        raise UserError("give a site file, such as --site site.toml; `sunward init` writes one")
    site = load_site(path or Path("site.toml"), whole_year=False)
    for text in site.warnings:
        warn(text)
    return wiring.Diagram(site)
