"""Support for tests and benchmarks: the soak test, the emulator and 32-bit MicroPython."""
