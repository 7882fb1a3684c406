"""The weights of the links between places."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import sparse


@dataclass(frozen=True, eq=False)
class Links:
    """Links between habitable places. No place is linked to itself.

    Attributes:
        habitat: Which places are habitable.
        matrix: The weight from each row to each column, with sorted indices; None if the links are `even`.
        even: The one weight between any two habitable places, which takes no memory however many there are.
    """

    habitat: np.ndarray
    matrix: sparse.csr_array | None = None
    even: float = 0.0

    @classmethod
    def of(cls, habitat: np.ndarray, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> "Links":
        """Return those of some links that can be taken. Weights of the same link add up."""
        kept = habitat[sources] & habitat[targets] & (sources != targets) & (weights > 0)
        shape, count = (len(habitat), len(habitat)), np.count_nonzero(habitat)
        matrix = sparse.csr_array((weights[kept].astype(float), (sources[kept], targets[kept])), shape=shape)
        matrix.sum_duplicates()
        if matrix.nnz == count * (count - 1) > 0 and (matrix.data == matrix.data[0]).all():
            return cls(habitat, None, float(matrix.data[0]))
        return cls(habitat, matrix)

    @property
    def count(self) -> int:
        """The number of links."""
        places = int(np.count_nonzero(self.habitat))
        return places * (places - 1) * (self.even > 0) if self.matrix is None else self.matrix.nnz

    @functools.cached_property
    def leaving(self) -> np.ndarray:
        """The total weight of each place's links to others."""
        if self.matrix is None:
            return self.habitat * (self.even * (np.count_nonzero(self.habitat) - 1))
        return np.asarray(self.matrix.sum(axis=1))

    def from_sources(self, values: np.ndarray) -> np.ndarray:
        """Return for each place the weighted sum of a value over those that link to it. Places are the last axis."""
        return self._summed(values, self.matrix)

    def over_targets(self, values: np.ndarray) -> np.ndarray:
        """Return for each place the weighted sum of a value over those that it links to."""
        return self._summed(values, None if self.matrix is None else self.matrix.T)

    def written_out(self) -> sparse.csr_array:
        """Return the matrix, even where the links are even. Look at `count` first."""
        if self.matrix is not None:
            return self.matrix
        return sparse.csr_array(self.even * np.outer(self.habitat, self.habitat) * (1 - np.eye(len(self.habitat))))

    def _summed(self, values: np.ndarray, matrix: sparse.csr_array | sparse.csc_array | None) -> np.ndarray:
        if matrix is not None:
            return np.asarray(values.reshape(-1, values.shape[-1]) @ matrix).reshape(values.shape)
        # A total less the place's own value would lose what is rare beside what is common.
        own, others = values * self.habitat, np.zeros(values.shape, dtype=np.result_type(values, float))
        others[..., 1:] = np.cumsum(own[..., :-1], axis=-1)
        others[..., :-1] += np.cumsum(own[..., :0:-1], axis=-1)[..., ::-1]
        return self.even * self.habitat * others
