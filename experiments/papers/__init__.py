"""The five papers' experiments. Each module has a `TITLE`, and a `reproduce(lab)` that returns its `Findings`."""
