"""What a rate sees beyond its neighbours, as equations take it: terrain, reach and time."""
