"""`viability`: the chance that a population falls to a floor, from many runs."""
