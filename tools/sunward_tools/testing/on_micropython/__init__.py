"""The parts of a test that run on MicroPython, beside the simulated world."""
