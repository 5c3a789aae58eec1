"""Sun trackers, lights and shutters for MicroPython boards."""

__version__ = "0.1.0"
