"""What should happen: trackers, windows, relays and shutters. No hardware."""
