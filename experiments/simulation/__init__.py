"""Advancing a model, watching it on the way, and summing up its rows."""
