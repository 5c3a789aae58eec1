"""A board simulated at the wire. This package runs on CPython and on bare MicroPython alike."""
