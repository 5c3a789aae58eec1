"""Relays and shutters, and the buttons that override them. Each is handed its drivers."""
