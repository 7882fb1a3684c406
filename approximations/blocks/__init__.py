"""The block closure: equations for every configuration of a small block of sites."""
