"""sunward deploy"""

import argparse
import time
from contextlib import suppress

from ..device import port
from ..device.bundle import bundle, waiting_main
from ..device.install import check_board, install
from ..device.link import open_link
from ..errors import UserError, counted
from .common import add_port, add_site, open_site
from .status import describe

_RESTART_S = 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site(parser)
    add_port(parser)


def run(args: argparse.Namespace) -> None:
    site = open_site(args.site)
    name = port.find(args.port)
    files = bundle(site.config)
    with port.connect(name) as transport:
        try:
            found = check_board(transport, site.profile)
            with suppress(BrokenPipeError):  # that nobody reads on is no reason to stop here
                print(f"{name}: {found}")
            outcome = install(transport, files, waiting_main(site.config))
        finally:
            # Also after a refusal, so that what was running runs again.
            if transport.in_raw_repl:
                with suppress(OSError, port.TransportError):
                    transport.exec_raw_no_follow(
                        "import machine, time; time.sleep_ms(100); machine.reset()"
                    )
    status = _first_status(args.port)
    unchanged = len(files) - len(outcome.copied)
    print(
        f"{counted(len(outcome.copied), 'file')} copied and verified, {unchanged} unchanged, "
        f"{len(outcome.removed)} removed."
    )
    if outcome.kept_as:
        print(f"The board's earlier main.py is kept as {outcome.kept_as}.")
    print(f"Restarted, and the clock is set.\n\n{status}")


def _first_status(name: str | None) -> str:
    """The port comes and goes as the board restarts, and may come back under another name."""
    deadline = time.monotonic() + _RESTART_S
    while True:
        time.sleep(1)
        try:
            with open_link(name) as link:
                link.set_time()
                return describe(link.ask("status"))
        except UserError as error:
            if time.monotonic() > deadline or "refused" in str(error):
                raise UserError(
                    f"the files are in place, but the clock is not set: {error}"
                ) from None
