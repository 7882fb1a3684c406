"""The fast lattice engine of continuous time: it runs whichever of the two kernels is cheaper just now."""

import math
from collections.abc import Mapping

import numpy as np

from ...systems.errors import InputError
from ...systems.lattice.layers import Layer
from ...systems.lattice.system import LatticeSystem
from ..compiled.randomness import new_stream
from .array_engine import ArrayEngine
from .census import Census
from .grid import Lattice
from .kernels.attempts import LANES, SCRATCH
from .kernels.dense import run_dense, run_dense_steps, run_dense_thinned
from .kernels.sparse import SiteList, list_sites, run_sparse
from .kernels.thinning import ALL_DRAWS, END_TIME, LAST_DRAW, LAST_TIME, Thinning
from .tables import Boxes, Tables
from .tiling import Tiling, tile_side

# Costs in dense attempts. They steer the choice of kernel only; both kernels are exact.
_SPARSE_ATTEMPT_COST = 25.0
_SWITCHING_MARGIN = 1.5
_DRAWS_PER_CALL = 2**24  # Python sees Ctrl-C between calls
_FEW_STATES = 4
_MOST_TRACKED_SHARE = 1 / 16  # keeps the list within the budget of two bytes a site


class FastLattice(ArrayEngine):
    """Exact simulation of any rule table on an array, in continuous time.

    Attributes:
        kernel: "auto"; tests and benchmarks set "dense" or "sparse" to force one.
        tiling: Its tiles, if it is large. Only local rules run on them.
    """

    def __init__(
        self,
        system: LatticeSystem,
        lattice: Lattice,
        census: Census,
        layers: Mapping[str, Layer],
        rng: np.random.Generator,
    ) -> None:
        self.kernel, self._degree = "auto", len(lattice.grid.steps)
        side = tile_side(lattice.shape)
        self.tiling = None if side is None else Tiling(lattice, side)
        self._scratch = np.zeros(SCRATCH, dtype=np.uint32)
        self._tracked: int | None = None  # a bit for each state that the sparse kernel lists
        self._site_list = self._new_list(0, cells=0)
        super().__init__(system, lattice, census, layers, rng)

    def set_states(self, states: np.ndarray) -> None:
        super().set_states(states)
        self._track(None)

    def attempts_per_step(self) -> float:
        return self._cheapest_kernel(self._tables_for(self.time, self.time + 1)[0])[1]

    def check_step(self) -> None:
        """Raise `InputError` if a rate would turn negative, or lose its bound, at some time in the next step."""
        if isinstance(self._source, Boxes) and self._source.is_timed:
            pieces = self._source.pieces_of_time
            for end in (self.time + piece / pieces for piece in range(1, pieces + 1)):
                self._source.tables_around(self.census.counts, self.census.habitable, end - 1 / pieces, end)

    def leap(self, steps: int) -> dict[str, np.ndarray] | None:
        """Take up to some steps in one call, exactly as `advance` would, and return their columns.

        Return None, having done nothing, where that cannot be done or would save nothing.
        """
        tables, rng = self._source, self._rng
        if not isinstance(tables, Tables) or self.tiling or self._tracked is not None or self.kernel != "auto":
            return None
        if not (steps := self._steps_in_a_leap(steps, tables.draw_rate + self.lattice.span)):
            return None
        self._rarities = rarities = self._rare_enough(tables) if self._rarities is None else self._rarities
        counts = self.census.counts.tolist()
        if any(_sites_in(group, counts) <= most for group, most in rarities.tolist()):
            return None
        before, tallies = rng.bit_generator.state, self.census.blank_tallies(steps)
        parts, seeds = self._dense_parts(tables), new_stream(rng, steps)
        taken = run_dense_steps(*parts, tables.draw_rate, seeds, self._scratch, self.census.settings, rarities, tallies)
        if taken < steps:
            rng.bit_generator.state = before
            new_stream(rng, taken)
        self.time += taken
        return self.census.take(tallies[:taken])

    def snapshot(self) -> dict[str, np.ndarray]:
        arrays = super().snapshot()
        if self._tracked is not None:
            arrays |= {"tracked": np.array(self._tracked), "sites": self._listed_sites().copy()}
            arrays["room"] = np.array(len(self._site_list.sites))
        return arrays

    def restore(self, arrays: Mapping[str, np.ndarray], system: LatticeSystem | None = None) -> None:
        super().restore(arrays, system)
        if "tracked" in arrays:
            self._track(int(arrays["tracked"]) % 2**self.lattice.grid.states)
            if not np.array_equal(np.sort(arrays["sites"]), self._listed_sites()):
                raise InputError("the list of active sites does not match the states.")
            self._listed_sites()[:] = arrays["sites"]
            self._make_room(int(arrays["room"]))

    def _prepare(self) -> None:
        rules, lattice = self.rules, self.lattice
        self._rarities: np.ndarray | None = None
        self._source = Tables(rules, lattice) if rules.is_local else Boxes(rules, lattice, self.layers)

    def _tables_for(self, start: float, end: float) -> tuple[Tables, Thinning | None]:
        if isinstance(self._source, Tables):
            return self._source, None
        return self._source.around(self.census.counts, self.census.habitable, start, end)

    def _step(self) -> None:
        # Stopping to choose again is exact, because the process has no memory.
        pieces = 1 if isinstance(self._source, Tables) else self._source.pieces_of_time
        for piece in range(1, pieces + 1):
            left, end = 1 / pieces, self.time + piece / pieces
            while left > 0:
                tables, thinning = self._tables_for(end - left, end)
                if (cheapest := self._cheapest_kernel(tables)[0]) != self._tracked:
                    self._track(cheapest)
                if cheapest is not None:
                    left = self._advance_sparse(tables, thinning, cheapest, left)
                elif thinning is None:
                    left = self._advance_dense(tables, left)
                else:
                    left = self._advance_dense_thinned(tables, thinning, left)

    def _advance_dense(self, tables: Tables, left: float) -> float:
        duration = self._dense_stretch(tables, left)
        if self.tiling is not None:
            self.tiling.advance(tables, duration, self._rng)
        else:
            parts, draws = self._dense_parts(tables), tables.draw_rate * duration
            for _ in range(calls := max(math.ceil(draws / _DRAWS_PER_CALL), 1)):
                run_dense(*parts, draws / calls, new_stream(self._rng), self._scratch)
        self.census.scan()
        return left - duration

    def _dense_parts(self, tables: Tables) -> tuple[tuple, tuple, tuple, int]:
        return tuple(self.lattice.grid), tuple(tables.channels), tuple(tables.dense), self.lattice.first_site

    def _advance_dense_thinned(self, tables: Tables, thinning: Thinning, left: float) -> float:
        assert isinstance(self._source, Boxes)
        duration, clock = self._dense_stretch(tables, left), thinning.clock
        draws = int(self._rng.poisson(tables.draw_rate * duration))
        clock[END_TIME], clock[ALL_DRAWS] = clock[LAST_TIME] + duration, draws
        parts = [
            tuple(part) for part in (self.lattice.grid, tables.channels, tables.dense, thinning, self._source.programs)
        ]
        done = goal = 0
        while done == goal < draws:
            goal, streams = min(done + _DRAWS_PER_CALL // 8, draws), new_stream(self._rng, LANES + 1)
            done = run_dense_thinned(*parts, self.lattice.first_site, done, goal, streams, self._scratch)
        self._source.require_no_fault(thinning)
        self.census.scan()
        if done == draws:
            return left - duration
        # The stretch ends with the last draw that was made. Those after it are forgotten, with their times.
        unused, since = float(clock[END_TIME] - clock[LAST_TIME]), done - clock[LAST_DRAW]
        return left - duration + unused * (self._rng.beta(draws - done + 1, since) if since else 1)

    def _dense_stretch(self, tables: Tables, left: float) -> float:
        """Return a duration. A long one is 16 attempts a site, so that the census costs little."""
        rate = tables.draw_rate
        return min(left, max(_DRAWS_PER_CALL, 16 * self.lattice.span) / rate) if rate else left

    def _advance_sparse(self, tables: Tables, thinning: Thinning | None, tracked: int, left: float) -> float:
        length, source = int(self._site_list.length[0]), self._source
        if len(self._site_list.sites) < 1.5 * length + 16:
            self._make_room(2 * length + 64)
        left = run_sparse(
            tuple(self.lattice.grid),
            tuple(tables.channels),
            tables.running,
            tuple(tables.plan(tracked)),
            tuple(self._site_list),
            self.census.counts,
            self.lattice.first_site,
            left,
            _DRAWS_PER_CALL // 8,
            new_stream(self._rng),
            thinning and tuple(thinning),
            tuple(source.programs) if isinstance(source, Boxes) else None,
        )
        if thinning and isinstance(source, Boxes):
            source.require_no_fault(thinning)
        self.census.update(tracked, self._listed_sites())
        return left

    def _cheapest_kernel(self, tables: Tables) -> tuple[int | None, float]:
        """Compare the dense kernel with tracking the rarest state, the two rarest, and so on, or any one state."""
        counts, span, current = self.census.counts.tolist(), self.lattice.span, self._tracked
        best, lowest = None, tables.draw_rate / (_SWITCHING_MARGIN if current is None else 1)
        if self.kernel != "auto":
            lowest = np.inf if self.kernel == "sparse" else -1
        most = np.inf if self.kernel == "sparse" else _MOST_TRACKED_SHARE * span
        if min(counts) > most:
            return best, lowest
        by_rarity = sorted(range(len(counts)), key=counts.__getitem__)
        groups = [by_rarity[:size] for size in range(1, len(counts))] + [[state] for state in by_rarity[1:-1]]
        for group in groups:
            if (sites := sum(counts[state] for state in group)) <= most:
                plan = tables.plan(tracked := sum(1 << state for state in group))
                attempts = plan.everywhere * span + (plan.own + self._degree * plan.beside) * sites
                cost = _SPARSE_ATTEMPT_COST * attempts / (_SWITCHING_MARGIN if tracked == current else 1)
                if cost < lowest or (cost == lowest and tracked == current):
                    best, lowest = tracked, cost
        return best, lowest

    def _rare_enough(self, tables: Tables) -> np.ndarray:
        """Return groups of states, each with a number of sites above which `_cheapest_kernel` would not track it."""
        states, span = self.lattice.grid.states, self.lattice.span
        most = _MOST_TRACKED_SHARE * span
        if states > _FEW_STATES:
            return np.array([(1 << state, most) for state in range(states)], dtype=np.int64)
        affordable, found = tables.draw_rate / _SWITCHING_MARGIN / _SPARSE_ATTEMPT_COST * (1 + 1e-9), []
        for group in range(1, 2**states - 1):
            plan = tables.plan(group)
            spare, each = affordable - plan.everywhere * span, plan.own + self._degree * plan.beside
            found += [(group, min(spare / each, most) if each else most)] if spare >= 0 else []
        return np.array(found, dtype=np.int64).reshape(-1, 2)

    def _track(self, tracked: int | None) -> None:
        self._tracked, self._site_list = tracked, self._new_list(0, cells=0)
        if tracked is not None:
            sites = _sites_in(tracked, self.census.counts.tolist())
            self._site_list = self._new_list(2 * sites + 64, len(self.lattice.grid.cells))
            list_sites(self.lattice.grid.cells, tracked, tuple(self._site_list))

    def _listed_sites(self) -> np.ndarray:
        return self._site_list.sites[: self._site_list.length[0]]

    def _make_room(self, room: int) -> None:
        sites = np.zeros(room, dtype=np.uint32)
        sites[: self._site_list.length[0]] = self._listed_sites()
        self._site_list = self._site_list._replace(sites=sites)

    @staticmethod
    def _new_list(room: int, cells: int) -> SiteList:
        return SiteList(np.zeros(room, np.uint32), np.zeros(1, np.int64), np.zeros(cells // 8 + 1, np.uint8))


def _sites_in(group: int, counts: list[int]) -> int:
    return sum(count for state, count in enumerate(counts) if group >> state & 1)
