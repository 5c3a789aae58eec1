"""Relays, dimmers and shutters, with their buttons. Each is handed its drivers."""
