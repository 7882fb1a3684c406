"""The components that show a model: its state, charts and table."""
