"""What every model is built on: its keywords, clock, data and state."""
