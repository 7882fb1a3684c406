"""The fast lattice engine: it builds the tables, and runs whichever of the two kernels is cheaper just now."""

from collections.abc import Mapping

import numpy as np

from ...systems.errors import InputError
from ...systems.lattice.layers import Layer
from ...systems.lattice.system import LatticeSystem
from ..compiled.randomness import new_stream
from .array_engine import ArrayEngine
from .census import Census
from .grid import Lattice
from .kernels.channels import merge_channels, partners, running_totals
from .kernels.dense import LANES, SCRATCH, draws_per_site, run_dense
from .kernels.dense_tables import dense_tables
from .kernels.sparse import SiteList, Tracking, list_sites, plan_tracking, run_sparse

# Costs in dense attempts. They steer the choice of kernel only; both kernels are exact.
_SPARSE_ATTEMPT_COST = 25.0
_SWITCHING_MARGIN = 1.5
_DRAWS_PER_CALL = 2**24  # Python sees Ctrl-C between calls
_MOST_TRACKED_SHARE = 1 / 16  # keeps the list within the budget of two bytes a site


class FastLattice(ArrayEngine):
    """Exact simulation of any rule table on an array, in continuous time.

    Attributes:
        kernel: "auto"; tests and benchmarks set "dense" or "sparse" to force one.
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
        self._scratch = np.zeros(SCRATCH, dtype=np.uint32)
        self._tracking: Tracking | None = None
        self._site_list = self._new_list(0, cells=0)
        super().__init__(system, lattice, census, layers, rng)

    def set_states(self, states: np.ndarray) -> None:
        super().set_states(states)
        self._track(None)

    def attempts_per_step(self) -> float:
        return self._cheapest_kernel()[1]

    def snapshot(self) -> dict[str, np.ndarray]:
        arrays = super().snapshot()
        if self._tracking is not None:
            arrays |= {"tracked": np.array(self._tracking.states), "sites": self._listed_sites().copy()}
            arrays["room"] = np.array(len(self._site_list.sites))
        return arrays

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        super().restore(arrays)
        if "tracked" in arrays:
            self._track(self._plan_of_bits(int(arrays["tracked"])))
            if not np.array_equal(np.sort(arrays["sites"]), self._listed_sites()):
                raise InputError("the list of active sites does not match the states.")
            self._listed_sites()[:] = arrays["sites"]
            self._make_room(int(arrays["room"]))

    def _prepare(self) -> None:
        self._channels, rates = merge_channels(self.rules)
        self._running, self._totals = running_totals(self._channels, rates * partners(self._channels))
        self._dense = dense_tables(self._channels, rates, self.lattice.periodic)
        self._draw_rate = self._dense.attempt_rate * draws_per_site(self.lattice.span, self._degree)
        self._plans: dict[tuple[int, ...], Tracking] = {}
        if self._tracking is not None:
            self._tracking = self._plan_of_bits(self._tracking.states)

    def _step(self) -> None:
        # Stopping to choose again is exact, because the process has no memory.
        left = 1.0
        while left > 0:
            self._choose_kernel()
            left = self._advance_dense(left) if self._tracking is None else self._advance_sparse(self._tracking, left)

    def _advance_dense(self, left: float) -> float:
        # A long stretch is at least 16 attempts a site, so that counting afterwards costs little.
        duration = (
            min(left, max(_DRAWS_PER_CALL, 16 * self.lattice.span) / self._draw_rate) if self._draw_rate else left
        )
        draws = int(self._rng.poisson(self._draw_rate * duration))
        tables = tuple(self.lattice.grid), tuple(self._channels), tuple(self._dense)
        for done in range(0, draws, _DRAWS_PER_CALL):
            streams = new_stream(self._rng, LANES + 1)
            run_dense(*tables, self.lattice.first_site, min(_DRAWS_PER_CALL, draws - done), streams, self._scratch)
        self.census.scan()
        return left - duration

    def _advance_sparse(self, tracking: Tracking, left: float) -> float:
        length = int(self._site_list.length[0])
        if len(self._site_list.sites) < 1.5 * length + 16:
            self._make_room(2 * length + 64)
        left = run_sparse(
            tuple(self.lattice.grid),
            tuple(self._channels),
            self._running,
            tuple(tracking),
            tuple(self._site_list),
            self.census.counts,
            self.lattice.first_site,
            left,
            _DRAWS_PER_CALL // 8,
            new_stream(self._rng),
        )
        self.census.update(tracking.states, self._listed_sites())
        return left

    def _choose_kernel(self) -> None:
        if (best := self._cheapest_kernel()[0]) is not self._tracking:
            self._track(best)

    def _cheapest_kernel(self) -> tuple[Tracking | None, float]:
        """Compare the dense kernel with tracking the rarest state, the two rarest, and so on, or any one state."""
        counts, span = self.census.counts.tolist(), self.lattice.span
        current = self._tracking
        best, lowest = None, self._draw_rate / (_SWITCHING_MARGIN if current is None else 1)
        if self.kernel != "auto":
            lowest = np.inf if self.kernel == "sparse" else -1
        by_rarity = sorted(range(len(counts)), key=counts.__getitem__)
        groups = [by_rarity[:size] for size in range(1, len(counts))] + [[state] for state in by_rarity[1:-1]]
        for group in groups:
            tracked = sum(counts[state] for state in group)
            if tracked <= _MOST_TRACKED_SHARE * span or self.kernel == "sparse":
                plan = self._plan(tuple(sorted(group)))
                attempts = plan.everywhere * span + (plan.own + self._degree * plan.beside) * tracked
                cost = _SPARSE_ATTEMPT_COST * attempts / (_SWITCHING_MARGIN if plan is current else 1)
                if cost < lowest or (cost == lowest and plan is current):
                    best, lowest = plan, cost
        return best, lowest

    def _plan_of_bits(self, bits: int) -> Tracking:
        return self._plan(tuple(state for state in range(self.lattice.grid.states) if bits >> state & 1))

    def _plan(self, tracked: tuple[int, ...]) -> Tracking:
        if tracked not in self._plans:
            self._plans[tracked] = plan_tracking(self._channels, self._totals, tracked)
        return self._plans[tracked]

    def _track(self, tracking: Tracking | None) -> None:
        self._tracking, self._site_list = tracking, self._new_list(0, cells=0)
        if tracking is not None:
            tracked = sum(count for s, count in enumerate(self.census.counts.tolist()) if tracking.states >> s & 1)
            self._site_list = self._new_list(2 * tracked + 64, len(self.lattice.grid.cells))
            list_sites(self.lattice.grid.cells, tracking.states, tuple(self._site_list))

    def _listed_sites(self) -> np.ndarray:
        return self._site_list.sites[: self._site_list.length[0]]

    def _make_room(self, room: int) -> None:
        sites = np.zeros(room, dtype=np.uint32)
        sites[: self._site_list.length[0]] = self._listed_sites()
        self._site_list = self._site_list._replace(sites=sites)

    @staticmethod
    def _new_list(room: int, cells: int) -> SiteList:
        return SiteList(np.zeros(room, np.uint32), np.zeros(1, np.int64), np.zeros(cells // 8 + 1, np.uint8))
