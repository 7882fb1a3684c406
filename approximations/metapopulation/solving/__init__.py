"""Time courses, equilibria and eigenvalues of counts in places, however many places there are."""
