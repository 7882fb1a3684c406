"""Where a population stops persisting: `threshold`, with its table and figure."""
