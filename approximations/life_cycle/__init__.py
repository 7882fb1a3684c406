"""The map of a life cycle: its course, its matrix at low density, and the speed at which it spreads."""
