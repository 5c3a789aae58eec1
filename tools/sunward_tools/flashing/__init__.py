"""Puts MicroPython on a board: fetches a firmware file, checks it, and writes it."""
