"""Named signals that are true or false, and the sensors behind them. No hardware."""
