"""The links that nobody listed: those between neighbouring cells, and those that a system's `link` gives."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy.spatial import KDTree

from ..errors import InputError, unknown_name
from ..memory import TooLargeError, memory_limit
from .links import Links
from .places import Places
from .system import LinkEnd, SystemInPlaces

NEGLIGIBLE = 1e-12
"""Among many places, a link is left out if it weighs less than this share of a typical place's links together."""
_ALL_KEPT = 1000  # among so few places, no link is left out
_ALL_TRIED = 3000  # among so few, every pair is tried, however far apart
_MOST_LINKS = 50_000_000
_BYTES_PER_LINK = 80  # while the matrix and an engine's tables are made
_SAMPLE = 64
_PAIRS_AT_ONCE = 2**20
_MARGIN = 1.15  # of the distance beyond which no link was seen to matter

Pairs = tuple[np.ndarray, np.ndarray]


def nearest_neighbours(shape: tuple[int, ...], habitat: np.ndarray, periodic: bool) -> Links:
    """Return even links from each cell to those beside it. Their weights sum to 1 where all of those are habitat."""
    cells, sources, targets = np.arange(len(habitat)).reshape(shape), [np.zeros(0, int)], [np.zeros(0, int)]
    for axis in (axis for axis, side in enumerate(shape) if side > 1):
        kept = range(shape[axis] if periodic else shape[axis] - 1)
        one, next_one = (ends.take(kept, axis).ravel() for ends in (cells, np.roll(cells, -1, axis)))
        sources, targets = [*sources, one, next_one], [*targets, next_one, one]
    leaving = np.concatenate(sources)
    return Links.of(habitat, leaving, np.concatenate(targets), 1 / np.bincount(leaving, minlength=1)[leaving])


def by_link_method(system: SystemInPlaces, places: Places) -> Links:
    """Return the links that a system's `link` gives among some places, without those that are negligible."""
    weigher = _Weigher(system, places)
    count, reach, least = len(weigher.members), np.inf, 0.0
    if count > _ALL_KEPT:
        reach, least = weigher.survey()
    while True:
        kept, total = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))], 0
        furthest = 0.0
        for sources, targets in weigher.pairs_within(reach if count > _ALL_TRIED else np.inf):
            weights, distances = weigher.weigh(sources, targets)
            matters = weights > least
            kept.append((sources[matters], targets[matters], weights[matters]))
            furthest = max(furthest, distances[matters].max(initial=0))
            weigher.require_room(total := total + int(matters.sum()))
        if count <= _ALL_TRIED or not furthest > reach / np.sqrt(_MARGIN):
            return Links.of(places.habitat, *map(np.concatenate, zip(*kept, strict=True)))
        reach *= 2  # links still matter at the rim, so the survey's places were not those that reach furthest


class _Layers(Mapping[str, np.ndarray]):
    """The layers at some places, each picked out only if it is asked for."""

    def __init__(self, layers: Mapping[str, np.ndarray], places: np.ndarray) -> None:
        self._layers, self._places = layers, places

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._layers:
            raise InputError(unknown_name("layer", name, self._layers).replace(" Allowed: .", ""))
        return self._layers[name][self._places]

    def __iter__(self) -> Iterator[str]:
        return iter(self._layers)

    def __len__(self) -> int:
        return len(self._layers)


class _Weigher:
    """Asks a system for the weights of pairs of habitable places, its `members`."""

    def __init__(self, system: SystemInPlaces, places: Places) -> None:
        self._system, self._places, self.members = system, places, np.flatnonzero(places.habitat)
        self._name, self._positions, self._box = f"{type(system).__name__}.link", places.positions, None
        if places.cell_sides:
            self._positions = np.indices(places.shape).reshape(len(places.shape), -1).T * np.array(places.cell_sides)
            self._box = np.multiply(places.shape, places.cell_sides) if places.periodic else None

    def weigh(self, sources: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the weight and the length of each link."""
        places, distances = self._places, self._distances(sources, targets)
        ends = (LinkEnd(places.areas[end], _Layers(places.layers, end)) for end in (sources, targets))
        try:
            with np.errstate(all="ignore"):
                weights = self._system.link(distances.copy(), *ends)
                weights = np.broadcast_to(np.asarray(weights, dtype=float), distances.shape)
        except Exception as error:
            hint = " Its arguments are arrays, so use NumPy's functions." if not isinstance(error, InputError) else ""
            raise InputError(f"{self._name} raised {type(error).__name__}: {error}{hint}") from error
        if self._positions is None and len(sources):
            self._require_no_use_of_distance(sources[:1000], targets[:1000])
        for pair in np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))[:1].tolist():
            raise InputError(
                f"{self._name} gives {weights[pair]:g} from {places.name_of(int(sources[pair]))} to "
                f"{places.name_of(int(targets[pair]))}. A weight must be a finite number, at least 0."
            )
        return weights, distances

    def survey(self) -> tuple[float, float]:
        """Weigh all links of a few places, the most extreme among them. Return the reach and the least weight."""
        members = self.members
        spread = members[np.linspace(0, len(members) - 1, _SAMPLE).astype(int)]
        values = [one[members] for one in (self._places.areas, *self._places.layers.values())]
        extremes = members[[place for one in values for place in (one.argmin(), one.argmax())]]

        def links_of(place: int, outward: bool = True) -> tuple[np.ndarray, np.ndarray]:
            ends = np.full(len(members) - 1, place), members[members != place]
            return self.weigh(*(ends if outward else ends[::-1]))

        totals = np.array([links_of(place)[0].sum() for place in spread])
        least, reach, counts = NEGLIGIBLE * float(np.median(totals[totals > 0]) if totals.any() else 0), 0.0, []
        for place, outward in [*((one, True) for one in (*spread, *extremes)), *((one, False) for one in extremes)]:
            weights, distances = links_of(place, outward)
            reach = max(reach, distances[weights > least].max(initial=0))
            counts.append(np.count_nonzero(weights > least))
        self.require_room(float(np.mean(counts[:_SAMPLE])) * len(members))
        return (_MARGIN * reach if self._positions is not None and reach else np.inf), least

    def pairs_within(self, reach: float) -> Iterator[Pairs]:
        """Yield every pair of different places that are no further apart, some at a time."""
        members, tree = self.members, None
        step = max(1, _PAIRS_AT_ONCE // len(members))
        if np.isfinite(reach) and self._positions is not None:
            tree = KDTree(self._positions[members], boxsize=self._box)
            crowd = tree.query_ball_point(tree.data[:: max(1, len(members) // _SAMPLE)], reach, return_length=True)
            step = max(1, _PAIRS_AT_ONCE // int(np.max(crowd)))
        for first in range(0, len(members), step):
            some = members[first : first + step]
            if tree is None:
                sources, targets = np.repeat(some, len(members)), np.tile(members, len(some))
            else:
                own = KDTree(tree.data[first : first + step], boxsize=self._box)
                near = np.asarray(own.sparse_distance_matrix(tree, reach, output_type="ndarray"))
                sources, targets = some[near["i"]], members[near["j"]]
            yield sources[sources != targets], targets[sources != targets]

    def require_room(self, links: float) -> None:
        """Raise `TooLargeError` for more links than an engine can hold."""
        if links > (most := min(_MOST_LINKS, memory_limit() // _BYTES_PER_LINK)):
            raise TooLargeError(
                f"{self._name} would give about {links:.2g} links among {len(self.members):,} places, and the limit is "
                f"{most:.2g}. Cut it off at some distance, as in np.where(distance < 10, weight, 0); or use fewer "
                "places. Without link, all patches are linked evenly, which takes no memory."
            )

    def _distances(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        if self._positions is None:
            return np.ones(len(sources))
        squares = np.zeros(len(sources))
        for axis, along in enumerate(self._positions.T):
            apart = np.abs(along[sources] - along[targets])
            squares += (apart if self._box is None else np.minimum(apart, self._box[axis] - apart)) ** 2
        return np.sqrt(squares)

    def _require_no_use_of_distance(self, sources: np.ndarray, targets: np.ndarray) -> None:
        ends = [LinkEnd(self._places.areas[end], _Layers(self._places.layers, end)) for end in (sources, targets)]
        with np.errstate(all="ignore"):
            near, *others = (self._system.link(np.full(len(sources), one), *ends) for one in (1.0, 1e-9, 1e9, np.nan))
        if not all(np.array_equal(near, other, equal_nan=True) for other in others):
            raise InputError(
                f"{self._name} reads the distance, but these patches have no positions. Give patches a table with the "
                "columns x and y, in a unit of length and not in degrees; or give links."
            )
