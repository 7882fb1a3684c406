"""Statistics of lattices that no equation gives."""
