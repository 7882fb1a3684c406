"""Integration, roots and cycles, for any equations."""
