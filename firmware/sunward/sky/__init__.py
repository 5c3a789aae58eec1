"""Where the sun is. This folder needs only `math`, and works when copied on its own."""

from .angles import separation as separation
from .sun import Sun as Sun
