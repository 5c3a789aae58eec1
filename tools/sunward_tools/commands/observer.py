"""The place, zone and date arguments of `position`, `times` and `plot`."""

import argparse
import time
from datetime import date
from pathlib import Path
from typing import NamedTuple

from ..almanac import zones
from ..errors import UserError
from ..site import Site, load_site, values
from ..site.advice import noon_warning
from .common import add_coordinates, typed, warn


class Observer(NamedTuple):
    """The place and time zone that a command works for, and the site file if one was read."""

    latitude: float
    longitude: float
    zone: zones.TimeZone
    site: Site | None

    def today(self) -> date:
        """Today's date at the place."""
        return self.zone.local(time.time()).date()

    def title(self) -> str:
        """A caption, such as "52.52°N 13.40°E, Europe/Berlin"."""
        north, east = "NS"[self.latitude < 0], "EW"[self.longitude < 0]
        return (
            f"{abs(self.latitude):.2f}°{north} {abs(self.longitude):.2f}°{east}, {self.zone.name}"
        )


def add_observer(parser: argparse.ArgumentParser) -> None:
    """Adds the arguments that give a place, a time zone and a date."""
    parser.add_argument(
        "site", nargs="?", type=Path, help="a site file, instead of --lat and --lon"
    )
    parser.add_argument("--site", type=Path, dest="site_option", metavar="SITE", help="the same")
    add_coordinates(parser)
    parser.add_argument(
        "--tz", type=typed(zones.named), help="default: the site's, or from the coordinates"
    )
    parser.add_argument(
        "--date", type=typed(values.calendar_date), help="a local date (default: today)"
    )


def observer(args: argparse.Namespace) -> Observer:
    """The place that the arguments give. With none, site.toml is used if it exists."""
    path = args.site or args.site_option
    if (args.lat is None) != (args.lon is None):
        raise UserError("--lat and --lon go together")
    if not path and args.lat is None and Path("site.toml").exists():
        path = Path("site.toml")
    site = load_site(path, whole_year=False) if path else None
    place = (args.lat, args.lon) if args.lat is not None else site.place if site else None
    if not place:
        raise UserError("give --lat and --lon, or a site file that has coordinates")
    zone = args.tz or (site.zone if site else zones.at_place(*place))
    text = noon_warning(zone, place[1], int(time.time()))
    if text:
        warn(text)
    return Observer(place[0], place[1], zone, site)
