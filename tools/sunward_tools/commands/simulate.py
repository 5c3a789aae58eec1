"""sunward simulate"""

import argparse
import csv
import platform
import sys
import time
import zlib
from pathlib import Path

from sunward.sky import Sun

from ..errors import UserError
from ..sim import pointing, timeline
from ..sim.realtime import Host
from ..sim.simulation import Change, Event, Probe, scenario_for, simulation
from ..site import Site, values
from .common import add_coordinates, add_csv, add_site, iso_utc, open_site, ranged, warn

_GREENWICH = (51.4779, -0.0015)
_CHIP_YEARS = (946684800, 4102444800)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site(parser)
    parser.add_argument(
        "--start", help="such as 2026-06-21T00:00Z; local time without an offset (default: now)"
    )
    parser.add_argument("--hours", type=ranged(0.0001, 87840), default=24, help="default: 24")
    parser.add_argument(
        "--chart", type=Path, metavar="FILE", help="draw the run, as .png, .svg or .pdf"
    )
    parser.add_argument(
        "--realtime", action="store_true", help="run at wall speed, and join the site's MQTT broker"
    )
    add_coordinates(parser)
    add_csv(parser)


def _place(args: argparse.Namespace, site: Site) -> tuple[float, float]:
    """Where the simulated GPS stands."""
    if (args.lat is None) != (args.lon is None) or (site.place and args.lat is not None):
        raise UserError("--lat and --lon go together, and only with a site that has no coordinates")
    if args.lat is not None:
        return args.lat, args.lon
    if not site.place and site.config["clock"]["gps"]:
        warn(
            "the site has no coordinates, so the GPS is at Greenwich; move it with --lat and --lon"
        )
    return site.place or _GREENWICH


def run(args: argparse.Namespace) -> None:
    site = open_site(args.site)
    start = values.instant(args.start, site.zone.info) if args.start else int(time.time())
    seconds = args.hours * 3600
    if start < _CHIP_YEARS[0] or start + seconds > _CHIP_YEARS[1]:
        raise UserError(f"a board keeps time from 2000 to 2099, so cannot run from {args.start}")
    if args.chart:
        from ..charts import check_path

        check_path(args.chart)
    place = _place(args, site)
    config = site.config
    if "mqtt" in config and not args.realtime:
        config = {name: section for name, section in config.items() if name != "mqtt"}
        warn("the broker is joined only with --realtime")
    # The same site is the same device to Home Assistant each time.
    serial = zlib.crc32(f"{platform.node()}{args.site.resolve()}".encode())
    scenario = scenario_for(config, start, seconds, place=place, serial=serial)
    clock = config["clock"]
    if clock["rtc"] == "none" and not clock["gps"]:
        scenario["actions"] = [[0, "send", {"do": "set-time", "time": start}]]  # as `deploy` does
    probe, changes = Probe(site.config, start), []
    writer = csv.writer(sys.stdout, lineterminator="\n")

    def record(event: Event) -> None:
        if event.kind in ("print", "repl") and not event.value.startswith("#"):
            warn(f"{iso_utc(start + event.ms / 1000)} the board says: {event.value}")
        for change in probe.changes(event):
            if args.chart or not args.csv:
                changes.append(change)
            if args.csv:
                writer.writerow([iso_utc(change.t, "milliseconds"), change.name, change.value])
            elif args.realtime and isinstance(change.value, str):
                print(f"{site.zone.local(change.t // 1):%H:%M:%S}  {change.name} {change.value}")
            if args.realtime:
                sys.stdout.flush()

    if args.csv:
        writer.writerow(["utc", "name", "value"])
    simulation(scenario, record, Host() if args.realtime else None).run()
    if args.chart or not args.csv:
        _report(args, site, Sun(*place), changes, start, start + seconds)


def _report(
    args: argparse.Namespace, site: Site, sun: Sun, changes: list[Change], start: int, end: float
) -> None:
    times = range(start, int(end) + 1, max(10, int(end - start) // 50000))
    tracker = site.config.get("tracker")
    if tracker:
        track = list(pointing.samples(tracker, sun, changes, times))
    else:
        track = [pointing.Sample(t, sun.position(t), None, None) for t in times]
    began = site.zone.local(start)
    title = f"{args.site.name}: {args.hours:g} h from {began:%Y-%m-%d %H:%M}, simulated"
    if not args.csv:
        located = site.place or site.config["clock"]["gps"]
        print(f"{title} ({site.profile.title}, {site.zone.name})\n")
        print(
            "\n".join(
                timeline.timeline(changes, track, sun if located else None, site.zone, start, end)
            )
        )
        if tracker:
            print("", *timeline.pointing_summary(changes, track), sep="\n")
    if args.chart:
        from ..charts.run import draw

        draw(args.chart, title, track, timeline.on_spans(changes, end), site.zone, (start, end))
        print(f"Chart: {args.chart}", file=sys.stderr if args.csv else sys.stdout)
