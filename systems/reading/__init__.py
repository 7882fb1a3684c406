"""The one place where users' files are read: text, maps, kernels and systems."""
