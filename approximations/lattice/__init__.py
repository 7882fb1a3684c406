"""Closures: equations derived from a lattice system's events."""
