"""Where the firmware and the data files are, in a checkout or an installed wheel."""

from pathlib import Path

import sunward

_HERE = Path(__file__).resolve().parent
_PACKED = _HERE / "data"

CHECKOUT = None if _PACKED.is_dir() else _HERE.parents[1]
FIRMWARE_PACKAGE = Path(sunward.__file__).resolve().parent
FIRMWARE_MAIN = CHECKOUT / "firmware" / "main.py" if CHECKOUT else _PACKED / "main.py"
PAGE = FIRMWARE_PACKAGE / "net" / "page.html"
BOARDS = (CHECKOUT or _PACKED) / "boards"
REFERENCE_TABLES = CHECKOUT / "host_tests" / "data" if CHECKOUT else _PACKED / "reference"
