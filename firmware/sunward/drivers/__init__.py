"""Drivers for the hardware. Each is given its pin or bus."""
