"""The derived equations of lattice systems, written out with sympy."""
