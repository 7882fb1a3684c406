"""The fast engine of systems whose sites all change at once."""

from collections.abc import Iterator

import numpy as np

from ...systems.errors import InputError
from ...systems.lattice.checks import bad_chances, bad_rate
from ...systems.lattice.expressions import Input
from ...systems.lattice.varying import Form, Span, whole_range
from ..compiled.threads import share_out, thread_count
from .array_engine import ArrayEngine
from .kernels.chances import fill_outcomes, sort_chances
from .kernels.programs import compile_programs
from .kernels.synchronous import Bands, finish_bands, new_bands, run_bands, run_steps

_BAND = 4096  # cells; a band's scratch arrays fit in a first-level cache
_WORK_PER_CALL = 2**24  # in steps of a program or sites in reach. Python sees Ctrl-C between calls
_WORK_PER_THREAD = 2**22  # less does not repay starting one
_ATTEMPTS_PER_CELL = 0.25
_PREPARED = ("_programs", "_chances", "_bands", "_by_site", "_uniform")


class SynchronousLattice(ArrayEngine):
    """Exact synchronous steps of any rule table on an array."""

    def __getstate__(self) -> dict[str, object]:
        """Kernels write to the tables, which could come back in read-only buffers; so a copy makes its own."""
        return {name: value for name, value in vars(self).items() if name not in _PREPARED}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._prepare()

    def attempts_per_step(self) -> float:
        return self.lattice.span * _ATTEMPTS_PER_CELL * (self._work_per_site if self._by_site else 1)

    def leap(self, steps: int) -> dict[str, np.ndarray] | None:
        """Take up to some steps in one call, exactly as `advance` would, and return their columns.

        Return None, having done nothing, where that cannot be done or would save nothing.
        """
        known, rng = self._known_inputs(), self._rng
        steps = self._steps_in_a_leap(steps, self.attempts_per_step())
        if not steps or len(self._bands) > 1 or any(known.keys() & set(form.inputs) for form, _ in self._by_site):
            return None
        self._take_inputs(known)
        before, tallies = rng.bit_generator.state, self.census.blank_tallies(steps)
        tables = tuple(self.lattice.grid), tuple(self._programs), tuple(self._chances), tuple(self._bands[0])
        seeds, self._filled_for = rng.bit_generator.random_raw(2 * steps), None
        with self.lattice.ghosts():
            taken = run_steps(*tables, self._uniform, seeds, self.census.settings, self.census.habitable, tallies)
        if taken < steps:
            rng.bit_generator.state = before
            rng.bit_generator.random_raw(2 * taken)
        self.time += taken
        return self.census.take(tallies[:taken]) if taken else None

    def _prepare(self) -> None:
        self._programs = compile_programs(self.rules, self.lattice, self.layers)
        self._chances = sort_chances(self.rules)
        rows, columns, _ = self._chances.entries.T
        self._by_site: list[tuple[Form, np.ndarray]] = []
        uniform = np.isnan(self.rules.rates[rows, columns])
        for form in self.rules.forms:
            if any(map(self._differs_by_site, form.inputs)):
                # One row stands for each case, so limits are needed for those alone.
                entries = np.flatnonzero((columns == form.column) & np.isin(rows, form.rows))
                constants = form.constants[np.searchsorted(form.rows, rows[entries])]
                self._by_site.append((Form(form.column, rows[entries], form.program, constants, form.present), entries))
                uniform[entries] = False
        self._uniform = np.flatnonzero(uniform)
        self._filled_for: list[float] | None = None
        self._lay_out_bands()

    def _differs_by_site(self, one: Input) -> bool:
        return one.kind == "within" or (one.kind == "layer" and bool(self.layers[one.name].shape))

    def _lay_out_bands(self) -> None:
        lattice, steps = self.lattice, [step for form, _ in self._by_site for step in form.program]
        stencils = [step.stencil for step in steps if isinstance(step, Input) and step.stencil]
        self._work_per_site = 8 + len(steps) + sum(len(stencil.weights) for stencil in stencils)
        length = 8 * max(1, min(_BAND, _WORK_PER_CALL // self._work_per_site, lattice.span + 7) // 8)
        self._bands_per_call = max(1, _WORK_PER_CALL // (self._work_per_site * length))
        # Neighbours across an edge are read from the frame, but sites in reach from the lattice itself.
        layer = len(lattice.grid.cells) // (lattice.shape[0] + 2)
        sight = max([lattice.first_site, *((int(np.abs(one.offsets).max()) + 1) * layer for one in stencils)])
        parts = min(thread_count(lattice.threads), max(1, lattice.span * self._work_per_site // _WORK_PER_THREAD))
        wraps = lattice.periodic and bool(stencils)
        self._bands = new_bands(lattice.first_site, lattice.span, length, sight, wraps, parts)

    def _step(self) -> None:
        tables = tuple(self.lattice.grid), tuple(self._programs), tuple(self._chances)
        known = self._known_inputs()
        if list(known.values()) != self._filled_for:
            self._take_inputs(known)
            fill_outcomes(*tables, self._uniform)
            self._filled_for = list(known.values())
        seeds, faulty = self._rng.bit_generator.random_raw(2), []

        def run(part: int, _: int) -> Iterator[None]:
            bands, most = self._bands[part], self._bands_per_call
            own = tuple(self._programs._replace(stack=self._programs.stack.copy())) if part else tables[1]
            for start in range(0, bands.count, most):
                if not run_bands(tables[0], own, tables[2], tuple(bands), start, min(start + most, bands.count), seeds):
                    faulty.append(part)
                    return
                yield

        with self.lattice.ghosts():
            share_out(run, len(self._bands), len(self._bands))
            if faulty:
                raise self._fault(self._bands[min(faulty)], known)
            for bands in self._bands:
                finish_bands(tables[0], tuple(bands))
        self.census.scan()

    def _known_inputs(self) -> dict[Input, float]:
        """Return the time and the densities that rates see in this step."""
        counts = dict(zip(self.rules.states, self.census.counts.tolist(), strict=True))
        return {
            one: self.time if one.kind == "time" else counts[one.name] / self.census.habitable
            for one in self.rules.inputs
            if one.kind in ("time", "overall")
        }

    def _take_inputs(self, known: dict[Input, float]) -> None:
        """Give them to the programs, and bound the chances that also differ between sites."""
        self._programs.known[:] = [*(self.census.counts / self.census.habitable), self.time]
        for form, entries in self._by_site:
            if self._filled_for is None or not known.keys().isdisjoint(form.inputs):
                box = whole_range(form.inputs, self.census.habitable, self.layers, (self.time, self.time))
                box |= {one: Span(value, value) for one, value in known.items()}
                self._chances.limits[entries] = np.transpose(form.limits(box))

    def _fault(self, bands: Bands, known: dict[Input, float]) -> InputError:
        (cell, row, column), value = map(int, bands.fault[:3]), float(bands.fault[3])
        shape, state = self.lattice.shape, int(self.lattice.grid.cells[cell])
        site = tuple(place - 1 for place in np.unravel_index(cell, [side + 2 for side in shape]))
        own = [place for place, one in enumerate(self.rules.transitions) if one.centre == state]
        seen = [one for form in self.rules.forms if form.column in ([column], own)[column < 0] for one in form.inputs]
        inputs = {one: known[one] for one in seen if one in known}
        inputs |= {one: float(self.layers[one.name].array(shape)[site]) for one in seen if one.kind == "layer"}
        if column < 0:
            return bad_chances(self.rules, state, row, value, inputs)
        return bad_rate(self.rules, column, row, value, inputs)
