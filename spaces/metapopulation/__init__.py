"""The fast engine of counts in places."""
