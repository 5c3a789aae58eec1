"""Mounts, targets, calibration and axes. Each is handed its drivers."""
