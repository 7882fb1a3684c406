"""Where a jump from the centre of a cell lands."""

import functools
import math

import numpy as np

from ..dispersal import Kernel, Measured
from ..errors import InputError, warn
from ..places.places import Places
from .rules import LifeCycleRules

_FINE_CELLS, _FINE_NODES, _NODES = 48, 20, 5  # near the centre, an edge spans a wide angle
TIES_FALL_SHORT = 1 + 1e-13
"""A cell's side is taken to be this much longer, so that rounding does not decide a jump that ends on an edge."""
_RARE_LEAVING = 0.01
_CANCELLED = 1e-13  # of the terms of a difference: less than this is their rounding


class CellJumps:
    """A kernel on the cells of a line or a grid. In the plane it gives the length, and the direction is even.

    Attributes:
        sides: A cell's length along each axis.
    """

    def __init__(self, kernel: Kernel, places: Places) -> None:
        assert places.cell_sides is not None
        self.kernel, self.sides = kernel, tuple(side * TIES_FALL_SHORT for side in places.cell_sides)

    def length_of(self, cells: int) -> float:
        """Return the longest jump that cannot cross more than some cells along any axis."""
        return (cells + 0.5) * min(self.sides)

    def beyond(self, cells: int) -> float:
        """Return the chance of a longer jump than that."""
        return _beyond(self.kernel, self.length_of(cells))

    def weights(self, cells: int) -> np.ndarray:
        """Return the chance of a jump that is no longer than that, by the cell where it lands.

        The array is read-only, has 2 × `cells` + 1 entries along each axis, and has the cell of the start in its
        middle. Together with `beyond` it sums to 1.
        """
        return _weights(self.kernel, self.sides, cells)

    def drawn(self, rng: np.random.Generator, count: int, beyond: int | None = None) -> np.ndarray:
        """Draw how many cells some jumps cross, by axis and jump: any jumps, or those `beyond` some cells.

        They are whole, but stay floats, since a fat tail can outgrow integers.
        """
        kernel = self.kernel
        jumps = (
            kernel.sample(rng, count) if beyond is None else kernel.sample_longer(rng, count, self.length_of(beyond))
        )
        jumps = np.clip(jumps, -1e300, 1e300)[None]
        if len(self.sides) == 2:
            angles = rng.random(count) * math.tau
            jumps = jumps * [np.sin(angles), np.cos(angles)]
        return np.sign(jumps) * np.ceil(np.abs(jumps) / np.array(self.sides)[:, None] - 0.5)


@functools.lru_cache(maxsize=1024)
def _beyond(kernel: Kernel, length: float) -> float:
    return float(kernel.longer(np.array(length)))


@functools.lru_cache(maxsize=32)
def _weights(kernel: Kernel, sides: tuple[float, ...], cells: int) -> np.ndarray:
    edges = [(np.arange(cells + 1) + 0.5) * side for side in sides]
    if len(sides) == 1:
        right, left = kernel.beyond(edges[0], 1), kernel.beyond(edges[0], -1)
        weights = np.concatenate([-np.diff(left)[::-1], [1 - left[0] - right[0]], -np.diff(right)])
    else:
        weights = _in_the_plane(kernel, edges[0], edges[1])
    weights = np.maximum(weights, 0)
    weights.flags.writeable = False
    return weights


def _in_the_plane(kernel: Kernel, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """A cell's chance is that of entering it less that of leaving it. So the weights have their exact sum."""
    longest = min(rows[-1], columns[-1])
    down = _crossing(kernel, rows, columns, longest)
    across = (down if np.array_equal(rows, columns) else _crossing(kernel, columns, rows, longest)).T
    entering = np.pad(down, [(1, 0), (0, 0)])[:-1] + np.pad(across, [(0, 0), (1, 0)])[:, :-1]
    entering[0, 0] = (1 - _beyond(kernel, longest)) / 4
    quarter = entering - down - across
    quarter[quarter < _CANCELLED * entering] = 0
    quarter[0] *= 2  # an axis runs through these cells, which have a half in each of two quarters
    quarter[:, 0] *= 2
    return np.pad(quarter, [(len(rows) - 1, 0), (len(columns) - 1, 0)], mode="reflect")


def _crossing(kernel: Kernel, lines: np.ndarray, ends: np.ndarray, longest: float) -> np.ndarray:
    """Return the chance that a jump no longer than `longest` crosses each edge of a quarter of the plane.

    The edges lie on parallel `lines` at some distances from the start, and run from 0 to each of `ends` in turn.
    """
    if isinstance(kernel, Measured):
        return np.array([_crossing_of_measured(kernel.distances, line, ends, longest) for line in lines]) / math.tau
    chances = _crossing_by_quadrature(kernel, lines, ends, longest, _NODES)
    near = slice(_FINE_CELLS)
    chances[near, near] = _crossing_by_quadrature(kernel, lines[near], ends[near], longest, _FINE_NODES)
    return chances / math.tau


def _crossing_by_quadrature(
    kernel: Kernel, lines: np.ndarray, ends: np.ndarray, longest: float, count: int
) -> np.ndarray:
    """Integrate over the angle, between those at which the kernel's support begins and ends, where it has kinks."""
    lines, rest = lines[:, None], _beyond(kernel, longest)
    angles = np.arctan2(np.append(0, ends), lines)
    first, last = (
        np.clip(np.arccos(lines / np.maximum(min(length, longest), lines)), angles[:, :-1], angles[:, 1:])
        for length in kernel.lengths
    )
    total, inside = (first - angles[:, :-1]) * (1 - rest), last > first
    line, first, half = np.broadcast_to(lines, inside.shape)[inside], first[inside], (last - first)[inside] / 2
    for node, weight in zip(*np.polynomial.legendre.leggauss(count), strict=True):
        total[inside] += weight * half * (kernel.longer(line / np.cos(first + half * (1 + node))) - rest)
    return total


def _crossing_of_measured(distances: np.ndarray, line: float, ends: np.ndarray, longest: float) -> np.ndarray:
    """Each distance is a circle, which crosses the line at all angles up to one."""
    widest = np.arccos(line / distances[(distances > line) & (distances <= longest)])
    angles = np.arctan2(np.append(0, ends), line)
    short = np.searchsorted(widest, angles)
    edge = np.searchsorted(angles, widest, side="right") - 1
    partly = np.bincount(edge, widest - angles[edge], len(angles))[:-1]
    return (np.diff(angles) * (len(widest) - short[1:]) + partly) / len(distances)


def require_fitting_kernels(rules: LifeCycleRules, places: Places) -> None:
    """Refuse distances among patches, and warn of a kernel that is probably not in the units of the cells."""
    for event in rules.events if len(places) > 1 else ():
        if not isinstance(kernel := event.dispersal, Kernel):
            continue
        if not places.cell_sides:
            raise InputError(
                f"Event {event.name!r}: dispersal by distances needs cells, and these places are patches. Give "
                'dispersal="links", and let the system\'s link method weigh the distances; or give size or a map.'
            )
        side, typical = min(places.cell_sides), f"Event {event.name!r}: a typical jump is {kernel.scale:.3g} long"
        width = max(cells * one for cells, one in zip(places.shape, places.cell_sides, strict=True))
        if (leaving := _beyond(kernel, side / 2)) < _RARE_LEAVING:
            warn(
                f"{typical}, far less than a cell of {side:.4g}. Jumps start at a cell's centre, so only {leaving:.2g} "
                "of them can leave it, and spread will be too slow. Use smaller cells, or give the distances in the "
                "units of cell_size."
            )
        elif _beyond(kernel, width) > 0.5:
            outcome = "go round it" if places.periodic else "are lost"
            warn(
                f"{typical}, and the whole map is only {width:.4g} wide, so most jumps {outcome}. Give the distances "
                "in the units of cell_size, or use a larger map."
            )
        if kernel.is_signed and len(places.shape) == 2:
            warn(
                f"Event {event.name!r}: its dispersal has signed jumps, but in the plane only their lengths are used, "
                "in an even direction. Give distances: for a normal jump along each axis, stats.rayleigh(scale=sd)."
            )
