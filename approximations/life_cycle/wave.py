"""The speed of a life cycle's front, measured as its wave is solved on a line."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...systems.errors import InputError
from ...systems.life_cycle.rules import Dispersal
from ..results import SolverError
from ..solvers.budget import check_budget
from ..solvers.waves import WAKE, followed_part, last_above, settled_speed
from ..surroundings.switches import JUMPS, has_any
from .axis import Jumps, Steps
from .generation import Generation
from .ground import Ground
from .orbits import require_bounded
from .rarity import Rarity

_CELLS_PER_JUMP = (12, 19, 31, 50, 81)  # no two in a simple ratio, or a front could stick to both grids alike
_PRECISION = 1e-3
_FAINTEST = 1e-20  # beside the wave's height. This slows only a wave that its tip pulls, whose speed is known
_MOST_WORK = 2e9  # products in one convolution
_WITHIN_A_CELL = ((np.arange(16) + 0.5) / 16 - 0.5)[:, None]
_STARTS = 10.0 ** np.arange(-9, 9.01, 0.1)


def measured_speed(
    rarity: Rarity, ways: Mapping[Dispersal, Jumps | Steps], spacing: float | None, direction: int
) -> float:
    """Return the speed on cells of some length; or without them, on ever finer ones until it no longer changes."""
    if not ways:
        return 0.0
    behind, scale = _established(rarity), max(way.scale for way in ways.values())

    def speed_on(cell: float) -> float:
        weights: dict[Dispersal, np.ndarray] = {name: way.along(cell)[::direction] for name, way in ways.items()}
        edges = _edges(rarity, behind, weights, round(WAKE * max(scale / cell, 1)), is_smooth=spacing is None)
        return cell * settled_speed("map", edges, scale / cell, _PRECISION / 4)

    if spacing is not None:
        return speed_on(spacing)
    last = np.inf
    for cells in _CELLS_PER_JUMP:
        if abs((speed := speed_on(scale / cells)) - last) < _PRECISION * max(abs(speed), scale / 2):
            return speed
        last = speed
    raise SolverError("map: the front's speed did not settle as the grid was made finer. Give cells, and use theirs.")


class _Line:
    """A convolution along a line whose ends go on for ever as they are."""

    def __init__(self, weights: np.ndarray) -> None:
        self._weights = weights

    def forward(self, values: np.ndarray) -> np.ndarray:
        if values.shape[-1] * len(self._weights) > _MOST_WORK:
            raise SolverError("map: the wave is too wide to follow on cells this small.")
        rows = np.pad(values.reshape(-1, values.shape[-1]), [(0, 0), (len(self._weights) // 2,) * 2], mode="edge")
        return np.reshape([np.convolve(row, self._weights, "valid") for row in rows], values.shape)

    def linear(self, values: np.ndarray, transposed: bool = False) -> np.ndarray:
        raise NotImplementedError


def _established(rarity: Rarity) -> np.ndarray:
    """Return densities by state at which the rare have taken hold: the highest that any start leads to."""
    generation, rare, residents = rarity.generation, rarity.rare[:, None, None], rarity.residents[:, None]
    starts = _STARTS[:, None] * rare / rare.sum()
    if generation.rules.one_per_patch:
        starts = starts[:, _STARTS < 1]
        residents = residents * (1 - starts.sum(axis=0))
    densities = starts + residents
    with np.errstate(all="ignore"):
        path = [densities := generation.step(densities) for _ in range(900)]
        earlier, means = np.mean(path[300:600], axis=0), np.mean(path[600:], axis=0)
        before, heights = (one[rarity.rare].sum(axis=0)[:, 0] for one in (earlier, means))
    heights = np.where(heights < before / 2, 0, heights)  # those are dying out
    if not heights.max() < 1e3 * _STARTS[-1]:
        raise SolverError("map: behind the front the population grows without bound, so its wave cannot be measured.")
    if heights.max() < _STARTS[0]:
        raise InputError("The population dies out from any density, in spite of its Allee effect. It has no speed.")
    return means[:, heights.argmax()]


def _edges(
    rarity: Rarity, behind: np.ndarray, weights: Mapping[Dispersal, np.ndarray], wake: int, is_smooth: bool
) -> Iterator[float]:
    """Yield the front's place in each generation, in cells."""
    one = rarity.generation.ground
    lines: dict[Dispersal, _Line] = {name: _Line(own) for name, own in weights.items()}
    linked = _Line(weights["links"] * one.linked.forward(np.ones(1))) if "links" in weights else one.linked
    generation = Generation([rarity.generation.rules], Ground(one.sizes, one.known, linked, lines))
    reach = 1 + max(len(own) // 2 for own in weights.values()) + len(weights.get("links", ())) // 2
    has_thresholds = is_smooth and any(has_any(form, JUMPS) for form in generation.rules.forms)
    height, ahead = behind[rarity.rare].sum(), np.repeat(rarity.residents, reach, axis=1)
    first, densities = 0, np.repeat(behind, wake, axis=1)
    while True:
        check_budget()
        densities = np.hstack([np.repeat(densities[:, :1], reach, axis=1), densities, ahead])
        generation.require_sound(densities)
        with np.errstate(all="ignore"):
            values = _values_within_cells(generation, densities) if has_thresholds else None
            densities = require_bounded(generation.step(densities, 0.0, values))
        rare = densities[rarity.rare].sum(axis=0)
        if (edge := last_above(rare, height / 100)) is None:
            raise InputError("The population dies out behind its own front, so it has no speed.")
        yield first - reach + edge
        kept = followed_part(rare, _FAINTEST * height, height / 100, wake)
        first, densities = first - reach + kept.start, densities[:, kept]


def _values_within_cells(generation: Generation, densities: np.ndarray) -> list[np.ndarray]:
    """Return each event's mean value across each cell. By its middle alone, a threshold would stick to the grid."""
    within = densities[:, None] + np.gradient(densities, axis=1)[:, None] * _WITHIN_A_CELL
    values = generation.values(np.maximum(within, densities[:, None] / 2))
    return [value.mean(axis=0) if np.ndim(value) == 2 else value for value in values]
