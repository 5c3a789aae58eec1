"""Scoring formulas for the sun against an independent reference."""
