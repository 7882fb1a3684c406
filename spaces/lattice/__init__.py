"""A lattice as an array: its start, its census and its fast engine; and as a Mesa grid."""
