"""What comes from a browser, and the checks that it must pass."""
