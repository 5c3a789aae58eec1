"""sunward pull"""

import argparse

from ..device.link import open_link
from ..errors import UserError
from ..site import load_site
from ..site.edits import differing, listing, write_edits
from ..site.spells import scheduled
from .common import add_port, add_site


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the arguments of `sunward pull`."""
    add_site(parser)
    add_port(parser)


def run(args: argparse.Namespace) -> None:
    """Writes the windows that were edited on a board into the site file."""
    config = load_site(args.site, whole_year=False).config
    with open_link(args.port) as link:
        edits = differing(config, link.ask("edits")["edits"])
    names = {output["name"] for _, output, _ in scheduled(config)}
    known = {name: texts for name, texts in edits.items() if name in names}
    if known:
        write_edits(args.site, config, known)
        print(f"Wrote the board's windows into {args.site}:{listing(known)}")
    if strays := {name: texts for name, texts in edits.items() if name not in names}:
        raise UserError(
            f"{args.site} has no output for these edits. Copy what you need, and "
            f"deploy with --discard-edits:{listing(strays)}"
        )
    if not edits:
        print(f"The board has no edits that {args.site} lacks.")
