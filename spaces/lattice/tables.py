"""The tables that the continuous kernels run on: one set for local rules, and otherwise one for each box of inputs."""

import math
from collections.abc import Mapping

import numpy as np

from ...systems.lattice.checks import bad_rate, require_sound_rates
from ...systems.lattice.layers import Layer
from ...systems.lattice.rules import ROUNDING, RuleTable
from ...systems.lattice.varying import Span, whole_range
from ..limits import require_finishable
from .grid import Lattice
from .kernels.attempts import draws_per_site
from .kernels.channels import merge_channels, partners, running_totals
from .kernels.dense_tables import dense_tables
from .kernels.programs import compile_programs
from .kernels.sparse import Tracking, plan_tracking
from .kernels.thinning import BITS_PER_COUNT, MOST_PACKED_COUNTS, Thinning

_FAR = 2**40  # a side of the box that no count can reach
_LEVELS = 32  # to which limits that change with time are rounded outwards, so that their tables recur
_REMEMBERED_ENTRIES = 2_000_000
_SITES_PER_PIECE_OF_TIME = 40_000


class Tables:
    """What both kernels need, for rates that keep within some limits.

    Attributes:
        draw_rate: The dense kernel's draws per unit of time.
    """

    def __init__(
        self,
        rules: RuleTable,
        lattice: Lattice,
        limits: tuple[np.ndarray, np.ndarray] | None = None,
        slotted: bool = True,
    ) -> None:
        self.limits = limits
        self.channels, rates = merge_channels(rules, limits)
        self.running, self._totals = running_totals(self.channels, rates * partners(self.channels))
        self.dense = dense_tables(self.channels, rates, lattice.periodic, slotted)
        self.draw_rate = self.dense.attempt_rate * draws_per_site(lattice.span, len(lattice.grid.steps))
        self._plans: dict[int, Tracking] = {}

    def plan(self, tracked: int) -> Tracking:
        """Return the sparse kernel's plan for the states whose bits are set."""
        if tracked not in self._plans:
            states = tuple(state for state in range(tracked.bit_length()) if tracked >> state & 1)
            self._plans[tracked] = plan_tracking(self.channels, self._totals, states)
        return self._plans[tracked]


class Boxes:
    """Chooses the tables for rules that are not local.

    The box around some counts and a stretch of time depends on them alone, so a run does not depend on how it was cut.

    Attributes:
        pieces_of_time: Into how many stretches a step is cut. On a large lattice, tighter limits repay more tables.
        is_timed: Whether any rate reads the time.
    """

    def __init__(self, rules: RuleTable, lattice: Lattice, layers: Mapping[str, Layer]) -> None:
        self._rules, self._lattice, self._layers = rules, lattice, layers
        self.programs = compile_programs(rules, lattice, layers)
        self._watched = {one: rules.states.index(one.name) for one in rules.inputs if one.kind == "overall"}
        self.is_timed = any(one.kind == "time" for one in rules.inputs)
        # Each piece has a fixed cost, and narrows the gaps in proportion, so the best number grows as a square root.
        doublings = (lattice.codes.size // _SITES_PER_PIECE_OF_TIME).bit_length() // 2 if self.is_timed else 0
        self.pieces_of_time = 2 ** min(doublings, 3)
        self._transitions = np.array([transition[1:] for transition in rules.transitions], dtype=np.int64)
        by_code = np.zeros(256, dtype=np.int64)
        for place, state in enumerate(list(self._watched.values())[:MOST_PACKED_COUNTS]):
            by_code[state] = 1 << BITS_PER_COUNT * place
        self._packed = np.add.outer(by_code[: len(rules.states) + 2], by_code).reshape(-1)
        self._known: dict[object, Tables] = {}

    def around(self, counts: np.ndarray, habitable: int, start: float, end: float) -> tuple[Tables, Thinning]:
        """Return the tables and the rest for a stretch of time that starts at these counts."""
        width, sides = self._sides(counts, habitable)
        tables = self._tables(sides, habitable, (start, end))
        watched = [
            (state, low or -_FAR, high if high < habitable else _FAR)
            for state, (low, high) in zip(self._watched.values(), sides, strict=True)
        ]
        assert tables.limits is not None
        return tables, Thinning(
            *tables.limits,
            self._transitions,
            counts,
            np.array(watched, dtype=np.int64).reshape(-1, 3),
            self._packed,
            habitable,
            width // 8,
            self.is_timed,
            np.array([start, 0.0, end, 0.0]),
            np.full(3, -1.0),
        )

    def tables_around(self, counts: np.ndarray, habitable: int, start: float, end: float) -> Tables:
        """Return those tables alone."""
        return self._tables(self._sides(counts, habitable)[1], habitable, (start, end))

    def require_no_fault(self, thinning: Thinning) -> None:
        """Raise the error for an impossible rate that a kernel has met."""
        transition, row, rate = thinning.fault.tolist()
        if transition < 0:
            return
        if 0 <= rate < math.inf:
            raise RuntimeError(f"The rate of {self._rules.transitions[int(transition)].name!r} left its limits.")
        raise bad_rate(self._rules, int(transition), int(row), rate, {})

    def _sides(self, counts: np.ndarray, habitable: int) -> tuple[int, list[tuple[int, int]]]:
        # Wide enough that chance seldom carries a count out, and narrow enough that the gaps stay small.
        width = max(habitable // 100, 4 * math.isqrt(habitable), 64)
        middles = [round(int(counts[state]) / width) * width for state in self._watched.values()]
        return width, [(max(middle - width, 0), min(middle + width, habitable)) for middle in middles]

    def _tables(self, sides: list[tuple[int, int]], habitable: int, times: tuple[float, float]) -> Tables:
        box = habitable, *sides, times if self.is_timed else None
        if box not in self._known:
            low, high = limits = self._limits(sides, habitable, times)
            if len(self._known) * (low.size + 5000) > _REMEMBERED_ENTRIES:
                self._known.clear()
            if (same_limits := (low.tobytes(), high.tobytes())) not in self._known:
                require_finishable(float((high * self._rules.ways).sum(axis=1).max()) * habitable)
                self._known[same_limits] = Tables(self._rules, self._lattice, limits, len(sides) <= MOST_PACKED_COUNTS)
            self._known[box] = self._known[same_limits]
        return self._known[box]

    def _limits(
        self, sides: list[tuple[int, int]], habitable: int, times: tuple[float, float]
    ) -> tuple[np.ndarray, np.ndarray]:
        box = whole_range(self._rules.inputs, habitable, self._layers, times)
        for one, (low, high) in zip(self._watched, sides, strict=True):
            if high - low < habitable:
                box[one] = Span(low / habitable, high / habitable, 1 / habitable)
        low, high = self._rules.limits(box)
        if low.min(initial=0) < -ROUNDING or not np.isfinite(high).all():
            require_sound_rates(self._rules, box)
        low, high = np.maximum(low, 0), np.maximum(high, 0)
        if self.is_timed:
            unit = 2.0 ** np.frexp(high.max(axis=0))[1] / _LEVELS
            varies = np.isnan(self._rules.rates)
            low, high = (
                np.where(varies, np.floor(low / unit) * unit, low),
                np.where(varies, np.ceil(high / unit) * unit, high),
            )
        return low, high
