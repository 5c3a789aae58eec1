"""sunward dashboard"""

import argparse
import threading
import webbrowser
from contextlib import ExitStack

from ..device.dashboard import Dashboard, page_address
from ..device.link import Link, open_link
from ..errors import UserError
from ..site.network import new_password
from .common import add_port, ranged

_PATIENCE_S = 8
_SOLVING_S = 60  # Solving a calibration is slow on a board.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the arguments of `sunward dashboard`."""
    add_port(parser)
    parser.add_argument(
        "--web-port", type=ranged(0, 65535, True), default=8080, help="on 127.0.0.1 (default: 8080)"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


class _Cable(ExitStack):
    """The USB link to the board, which is opened again after an unplugging or a reset."""

    def __init__(self, port: str | None) -> None:
        super().__init__()
        self._port = port
        self._link: Link | None = None

    def relay(self, request: dict) -> dict:
        """Passes one of the page's requests to the board, and returns its answer."""
        try:
            self._link = self._link or self.enter_context(open_link(self._port))
            patience_s = _SOLVING_S if request.get("do") == "sight" else _PATIENCE_S
            return {**self._link.exchange(request, patience_s), "id": request.get("id")}
        except (UserError, OSError) as error:
            self._link = None
            self.close()
            raise UserError(str(error)) from None


def run(args: argparse.Namespace) -> None:
    """Serves the page on 127.0.0.1 and relays its requests over USB, until interrupted."""
    password = new_password()
    with _Cable(args.port) as cable:
        cable.relay({"do": "status"})
        try:
            server = Dashboard(args.web_port, password, cable.relay)
        except OSError as error:
            raise UserError(
                f"cannot use port {args.web_port} ({error.strerror}): choose a --web-port"
            ) from None
        with server:
            address = page_address(server.server_port, password)
            print(f"The page is at {address} until you press Ctrl-C.", flush=True)
            if not args.no_browser:
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
            server.serve_forever()
