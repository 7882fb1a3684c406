"""Published lattice models, a file each."""
