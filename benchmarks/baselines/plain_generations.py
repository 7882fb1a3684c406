"""Two stages on a full grid with closed edges, written by hand in NumPy for that one life cycle."""

import numpy as np
from scipy.signal import fftconvolve

AREA, MEAN_DISTANCE = 100.0, 2.0
_CUT_AT = 20  # cells


class PlainGenerations:
    """Its seed shadow is cut off, and spread by a plain FFT whose round-off is clipped."""

    def __init__(self, side: int) -> None:
        self.rng, offsets = np.random.default_rng(1), np.arange(-_CUT_AT, _CUT_AT + 1)
        radii = np.hypot(offsets[:, None], offsets)
        shadow = np.exp(-radii / MEAN_DISTANCE) / np.maximum(radii, 0.25)
        self.shadow = shadow / shadow.sum()
        self.seedlings, self.adults = np.full((2, side, side), 105)

    def run_for(self, generations: int) -> None:
        """Take some generations."""
        rng = self.rng
        for _ in range(generations):
            shed = 2 * self.adults * np.exp(-self.adults / AREA)
            born = rng.poisson(fftconvolve(shed, self.shadow, "same").clip(0))
            grown = rng.binomial(self.seedlings, 0.4)
            waiting = rng.binomial(self.seedlings - grown, 0.5)
            self.seedlings, self.adults = waiting + born, grown + rng.binomial(self.adults, 0.6)
