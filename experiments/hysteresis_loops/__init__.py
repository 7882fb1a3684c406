"""Hysteresis: one run along a parameter and back."""
