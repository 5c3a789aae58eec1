"""Boards whose MicroPython has Sunward frozen in, by way of manifest.py."""

from mpremote.transport import Transport

from sunward import __version__

from ..errors import UserError
from ._transport import evaluate

# This looks among the frozen modules alone, even if a boot.py has imported an installed copy.
FIND_FROZEN = """
import sys
sys.modules.pop('sunward', None)
_folders, sys.path[:] = sys.path[:], ['.frozen']
try:
    _frozen = __import__('sunward').__version__
except ImportError:
    _frozen = None
sys.path[:] = _folders
"""


def is_frozen(transport: Transport) -> bool:
    """Whether a board in the raw REPL has this release frozen in.

    Raises UserError if it has another release, which would run in place of one that is installed.
    """
    transport.exec(FIND_FROZEN)
    version = evaluate(transport, "_frozen")
    if version and version != __version__:
        raise UserError(
            f"this board's MicroPython has Sunward {version} frozen in, and this is "
            f"{__version__}. Nothing was changed. Build its MicroPython again, or flash the "
            "official one."
        )
    return bool(version)
