"""Lattices, patches and the line, with their numba fast paths."""
