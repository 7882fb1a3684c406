"""Life cycles on counts, generation by generation."""
