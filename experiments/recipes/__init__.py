"""From keywords, flags, a scenario or a record to one checked recipe."""
