"""An old import path: see old_names.py."""

from ..old_names import forward

forward(__name__, globals())
