"""Matplotlib figures. They are imported only when one is drawn, because matplotlib is slow to load."""
