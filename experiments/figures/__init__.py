"""Pictures of a model, and what all figures share. matplotlib is slow to load, so it waits for a drawing."""
