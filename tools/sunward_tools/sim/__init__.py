"""The simulator: runs the firmware in `world`, and reads what it did."""
