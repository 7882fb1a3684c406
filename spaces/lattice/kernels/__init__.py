"""The compiled loops that apply a lattice's events, and the tables that they read."""
