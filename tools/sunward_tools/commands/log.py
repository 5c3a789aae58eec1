"""sunward log"""

import argparse
import json
from datetime import datetime, timedelta, timezone

from ..device.link import open_link
from .common import add_port


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the arguments of `sunward log`."""
    add_port(parser)
    parser.add_argument("--json", action="store_true", help="print the board's answer as it is")


def run(args: argparse.Namespace) -> None:
    """Prints a running board's recent events."""
    with open_link(args.port) as link:
        log = link.ask("log")
    if args.json:
        print(json.dumps(log, indent=2, sort_keys=True))
        return
    zone = timezone(timedelta(seconds=log["utc_offset_s"] or 0))
    for ago_s, name, state, why in log["events"]:
        when = (
            datetime.fromtimestamp(log["time"] - ago_s, zone).isoformat(" ")
            if log["time"]
            else f"{timedelta(seconds=ago_s)} ago"
        )
        print(f"{when}  {name}: {state}{' %' * isinstance(state, int)}" + f" ({why})" * bool(why))
