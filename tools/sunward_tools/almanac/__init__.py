"""Time zones, and the sun's events on local dates."""
