"""Individuals in patches or cells, and their engine."""
