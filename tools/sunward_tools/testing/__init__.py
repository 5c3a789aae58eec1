"""What only tests and benchmarks use: the soak, the emulator and the 32-bit build."""
