"""Agents on a lattice, and their engine."""
