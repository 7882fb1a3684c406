"""Spreading values over the cells of a line or a grid by the same weights from each."""

import functools

import numpy as np
from scipy import fft

from ..solvers.budget import check_budget

FAINTEST_IN_THE_PLANE = 1e-40  # relative to the greatest; cutting a wave's tip there slows it by under 0.1%
FAINTEST = 1e-150  # elsewhere; products of two such numbers are still ordinary floats
WRITTEN_OUT = 1000  # up to so many cells, a matrix is quickest
_BAND = 1e-4  # the least of a band of magnitudes, relative to its greatest
_BANDS = 10
_CLEAR = 1e-5  # of the greatest result; above this, a plain FFT has ten digits


class Convolution:
    """Values are by habitable cell, along their last axis. What lands elsewhere is lost.

    Args:
        weights: Of each jump, with an odd length along each axis and no jump in the middle.
        habitat: Which cells are habitable, in their shape.
        periodic: Whether opposite edges are joined.
        anywhere: A further weight that is shared evenly among all cells.
    """

    def __init__(self, weights: np.ndarray, habitat: np.ndarray, periodic: bool, anywhere: float = 0.0) -> None:
        self._habitat, self._periodic, self._axes = habitat, periodic, tuple(range(-habitat.ndim, 0))
        jumps = [np.arange(length) - length // 2 for length in weights.shape]
        if not periodic:
            inside = [np.abs(one) < cells for one, cells in zip(jumps, habitat.shape, strict=True)]
            weights, jumps = weights[np.ix_(*inside)], [one[kept] for one, kept in zip(jumps, inside, strict=True)]
        self._reach = [int(one[-1]) for one in jumps]
        self._size = tuple(
            cells if periodic else fft.next_fast_len(cells + reach, real=True) or cells
            for cells, reach in zip(habitat.shape, self._reach, strict=True)
        )
        self._circular = np.full(self._size, anywhere / habitat.size)
        np.add.at(self._circular, np.ix_(*(one % size for one, size in zip(jumps, self._size, strict=True))), weights)
        self._is_everywhere = anywhere > 0
        self._matrix = self._written_out() if np.count_nonzero(habitat) <= WRITTEN_OUT else None

    def forward(self, values: np.ndarray) -> np.ndarray:
        """Return where values of at least 0 land. Each result has its own digits, and is 0 where nothing lands."""
        if self._matrix is not None:
            return values @ self._matrix
        landed = np.zeros(values.shape)
        for index in np.ndindex(values.shape[:-1]):
            if not np.isfinite(top := values[index].max()):
                landed[index] = np.nan
            elif top > 0:
                sources = self._on_cells(values[index] / top)
                landed[index] = top * (self._directly(sources) if sources.ndim == 1 else self._by_bands(sources))
        return landed

    def linear(self, values: np.ndarray, transposed: bool = False) -> np.ndarray:
        """Return that product for values of any sign, or the transposed one, to the rounding of the largest result."""
        if self._matrix is not None:
            return values @ (self._matrix.T if transposed else self._matrix)
        spectrum = self._spectrum.conj() if transposed else self._spectrum
        return self._back(self._transformed(self._on_cells(values)) * spectrum)

    def _written_out(self) -> np.ndarray:
        cells = np.nonzero(self._habitat)
        return self._circular[tuple((one - one[:, None]) % size for one, size in zip(cells, self._size, strict=True))]

    def _directly(self, sources: np.ndarray) -> np.ndarray:
        cells, reach = len(sources), self._reach[0]
        jumps = np.arange(-reach, reach + 1)
        if self._periodic and (len(jumps) > cells or self._is_everywhere):
            jumps = np.arange(cells)
        first, last = np.flatnonzero(sources > FAINTEST)[[0, -1]]
        landed = np.convolve(sources[first : last + 1], self._circular[jumps % self._size[0]])
        targets = first + jumps[0] + np.arange(len(landed))
        inside = self._periodic | ((targets >= 0) & (targets < cells))
        return np.bincount(targets[inside] % cells, landed[inside], cells)[self._habitat]

    def _by_bands(self, sources: np.ndarray) -> np.ndarray:
        """A plain FFT leaves round-off in every cell, which would grow into a population.

        So sources and weights are split into bands of magnitude. Within the product of two bands, all that truly lands
        is far above the round-off, which can be told from it and dropped.
        """
        if sources[self._habitat].min() > _CLEAR**2:
            landed = self._back(self._transformed(sources) * self._spectrum)
            if landed.min() > _CLEAR * max(landed.max(), self._circular.sum()):
                return landed
        own, (top, weights) = self._bands_of(sources), self._weight_bands
        landed = np.zeros(np.count_nonzero(self._habitat))
        for depth in range(_BANDS):
            check_budget()
            if pairs := [(one, weights[depth - band]) for band, one in own.items() if depth - band in weights]:
                part = self._back(functools.reduce(np.add, (one[0] * other[0] for one, other in pairs)))
                noise = 4 * np.finfo(float).eps * sum(one[1] * other[1] for one, other in pairs)
                landed += np.where(part > max(_BAND**2 / 2, noise), part, 0) * (top * _BAND**depth)
        return landed

    def _bands_of(self, values: np.ndarray) -> dict[int, tuple[np.ndarray, float]]:
        """Return the spectrum and the norm of each band of values up to 1 that has any, scaled up to 1 itself."""
        bands = {}
        for band in range(_BANDS):
            if (inside := (values <= _BAND**band) & (values > _BAND ** (band + 1))).any():
                part = values * inside / _BAND**band
                bands[band] = self._transformed(part), float(np.linalg.norm(part))
        return bands

    @functools.cached_property
    def _weight_bands(self) -> tuple[float, dict[int, tuple[np.ndarray, float]]]:
        top = float(self._circular.max()) or 1.0
        return top, self._bands_of(self._circular / top)

    @functools.cached_property
    def _spectrum(self) -> np.ndarray:
        return self._transformed(self._circular)

    def _on_cells(self, values: np.ndarray) -> np.ndarray:
        cells = np.zeros((*values.shape[:-1], *self._habitat.shape))
        cells[(..., self._habitat) if values.ndim > 1 else self._habitat] = values
        return cells

    def _transformed(self, cells: np.ndarray) -> np.ndarray:
        return np.asarray(fft.rfftn(cells, self._size, self._axes))

    def _back(self, spectrum: np.ndarray) -> np.ndarray:
        cells = np.asarray(fft.irfftn(spectrum, self._size, self._axes))[(..., *map(slice, self._habitat.shape))]
        return cells[..., self._habitat] if cells.ndim > self._habitat.ndim else cells[self._habitat]
