"""An old import path: see old_names.py.

It is a package because a frozen build would give api_sightings.py the C name of api/sightings.py.
"""

from ..old_names import forward

forward(__name__, globals())
