"""Where to point: mounts, targets, calibration and wind. `motion` moves the axes."""
