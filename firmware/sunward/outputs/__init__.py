"""Relays, dimmers and shutters, with their buttons and locks. Each is handed its drivers."""
