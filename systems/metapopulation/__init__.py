"""The language in which events on counts in places are stated, and their programs."""
