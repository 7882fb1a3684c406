"""Working out, inside a kernel, one rate that varies; and drawing a partner from a reach."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ....systems.lattice.expressions import Input
from ....systems.lattice.layers import FEW_VALUES, MAX_LAYERS, Layer
from ....systems.lattice.reach import Stencil
from ....systems.lattice.rules import RuleTable
from ...compiled.aliases import fill_aliases
from ...compiled.compiling import inlined, outlined
from ...compiled.operations import ADD, CONSTANT, WHERE, of_one, of_two
from ...compiled.randomness import uniform
from ..grid import Grid, Lattice

_U = np.uint64
_END, _KNOWN, _FEW_VALUES, _CONTINUOUS, _WITHIN = range(
    -1, -6, -1
)  # steps beside those of `Op`; each takes two numbers


class Programs(NamedTuple):
    """A rule table's varying rates and reaches, as kernels see them.

    Attributes:
        starts: By row and transition, where its steps start and where its constants do. A rate that does not vary is
            one constant.
        steps: The programs, one after another.
        constants: Their numbers.
        known: What the caller fills in: each state's overall density, and then the time.
        stack: Room to work in.
        layer_data: Each layer's `data`.
        layer_values: Each layer's few `values`, or else its `decimal_scale`.
        stencils: For each, its first and last + 1 place in the tables below, and its widest offset.
        offsets: To each site in reach, along three axes of which the last are used; the step in `Grid.cells`; and the
            place to take instead in Walker's alias method.
        weights: Each such site's relative weight, and the chance of keeping it in the alias method.
        reach_of: For each transition, its stencil or -1.
    """

    starts: np.ndarray
    steps: np.ndarray
    constants: np.ndarray
    known: np.ndarray
    stack: np.ndarray
    layer_data: tuple[np.ndarray, ...]
    layer_values: np.ndarray
    stencils: np.ndarray
    offsets: np.ndarray
    weights: np.ndarray
    reach_of: np.ndarray


def compile_programs(table: RuleTable, lattice: Lattice, layers: Mapping[str, Layer]) -> Programs:
    """Return a rule table's programs for one lattice. This is data: numba compiles nothing for it."""
    found = [*table.reaches, *(one.stencil for one in table.inputs)]
    stencils, names = list(dict.fromkeys(filter(None, found))), list(layers)

    def load(one: Input) -> list[int]:
        if one.kind == "within" and one.stencil:
            return [_WITHIN, stencils.index(one.stencil), table.states.index(one.name)]
        if one.kind == "layer":
            layer = layers[one.name]
            return [_FEW_VALUES if len(layer.values) else _CONTINUOUS, names.index(one.name), int(bool(layer.shape))]
        return [_KNOWN, len(table.states) if one.kind == "time" else table.states.index(one.name), 0]

    steps, constants = [CONSTANT, _END], [table.rates.ravel()]
    starts = np.stack(
        [np.zeros(table.rates.shape, int), np.arange(table.rates.size).reshape(table.rates.shape)], axis=-1
    )
    for form in table.forms:
        starts[form.rows, form.column, 0] = len(steps)
        starts[form.rows, form.column, 1] = sum(map(len, constants)) + form.constants.shape[1] * np.arange(
            len(form.rows)
        )
        steps += [code for step in form.program for code in (load(step) if isinstance(step, Input) else [int(step)])]
        steps.append(_END)
        constants.append(form.constants.ravel())
    values = np.zeros((MAX_LAYERS, FEW_VALUES))
    for place, layer in enumerate(layers.values()):
        own = layer.values if len(layer.values) else [layer.decimal_scale]
        values[place, : len(own)] = own
    data = [np.require(layer.data, requirements="W") for layer in layers.values()]
    return Programs(
        starts,
        np.array(steps, dtype=np.int64),
        np.concatenate(constants),
        np.zeros(len(table.states) + 1),
        np.zeros(max((len(form.program) for form in table.forms), default=1)),
        (*data, *[np.zeros(0, np.uint8)] * (MAX_LAYERS - len(data))),
        values,
        *_stencil_tables(stencils, lattice),
        np.array([-1 if reach is None else stencils.index(reach) for reach in table.reaches], dtype=np.int64),
    )


def _stencil_tables(stencils: list[Stencil], lattice: Lattice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    total = sum(len(stencil.weights) for stencil in stencils)
    spans, offsets, weights = (
        np.zeros((len(stencils), 3), np.int64),
        np.zeros((total, 5), np.int64),
        np.zeros((total, 2)),
    )
    strides, start = np.cumprod([1, *(side + 2 for side in lattice.shape[:0:-1])])[::-1], 0
    for place, stencil in enumerate(stencils):
        part = slice(start, start + len(stencil.weights))
        start = part.stop
        spans[place] = part.start, part.stop, np.abs(stencil.offsets).max()
        offsets[part, 3 - len(strides) : 3], offsets[part, 3] = stencil.offsets, stencil.offsets @ strides
        keep, instead = stencil.weights * len(stencil.weights), np.arange(len(stencil.weights))
        fill_aliases(keep, instead, np.argsort(keep >= 1, kind="stable"))
        offsets[part, 4], weights[part, 0], weights[part, 1] = instead + part.start, stencil.relative_weights, keep
    return spans, offsets, weights


@inlined
def _place(grid: Grid, cell: int) -> tuple[tuple[int, int, int], tuple[int, int, int]]:
    """Return a site's coordinates and the lattice's sides, on three axes of which the last are used."""
    axes = len(grid.sides)
    width = grid.sides[axes - 1]
    if axes == 1:
        return (0, 0, cell - 1), (1, 1, width)
    height, line = grid.sides[axes - 2], np.int64(np.uint32(cell) // np.uint32(width + 2))
    across = cell - line * (width + 2) - 1
    if axes == 2:
        return (0, line - 1, across), (1, height, width)  # pyright: ignore[reportReturnType]
    level = np.int64(np.uint32(line) // np.uint32(height + 2))
    return (level - 1, line - level * (height + 2) - 1, across), (grid.sides[0], height, width)  # pyright: ignore


@inlined
def _shifted(grid: Grid, place: tuple, sides: tuple, offsets: np.ndarray, entry: int) -> int:
    """Return the cell at an offset from a site, or -1 beyond a closed edge."""
    cell = 0
    for axis in range(3 - len(grid.sides), 3):
        position = place[axis] + offsets[entry, axis]
        if position < 0 or position >= sides[axis]:
            if not grid.periodic:
                return -1
            position %= sides[axis]
        cell = cell * (sides[axis] + 2) + position + 1
    return cell


@outlined
def draw_partner(grid: Grid, programs: Programs, stencil: int, site: int, stream: np.ndarray) -> int:
    """Return a cell in reach, by weight and at the same cost for any radius; or -1 beyond a closed edge."""
    start, stop = programs.stencils[stencil, 0], programs.stencils[stencil, 1]
    entry = start + np.int64(uniform(stream) * (stop - start))
    if uniform(stream) >= programs.weights[entry, 1]:
        entry = programs.offsets[entry, 4]
    place, sides = _place(grid, site)
    return _shifted(grid, place, sides, programs.offsets, entry)


@outlined
def _share_within(grid: Grid, programs: Programs, stencil: int, state: int, site: int) -> float:
    start, stop, widest = programs.stencils[stencil, 0], programs.stencils[stencil, 1], programs.stencils[stencil, 2]
    place, sides = _place(grid, site)
    inland, found, whole = True, 0.0, 0.0
    for axis in range(3 - len(grid.sides), 3):
        inland &= (place[axis] >= widest) & (place[axis] < sides[axis] - widest)
    if inland:
        for entry in range(start, stop):
            whole += programs.weights[_U(entry), 0]
            found += programs.weights[_U(entry), 0] * (grid.cells[_U(site + programs.offsets[_U(entry), 3])] == state)
        return found / whole
    for entry in range(start, stop):
        cell = _shifted(grid, place, sides, programs.offsets, entry)
        if cell >= 0:
            whole += programs.weights[entry, 0]
            found += programs.weights[entry, 0] * (grid.cells[_U(cell)] == state)
    return found / whole if whole else 0.0


@inlined
def _layer_value(grid: Grid, programs: Programs, continuous: bool, layer: int, site: int) -> float:
    place, sides = _place(grid, site)
    index, data = (place[0] * sides[1] + place[1]) * sides[2] + place[2], programs.layer_data[layer]
    if continuous:
        single, scale = data.view(np.float32)[index], programs.layer_values[layer, 0]
        short = np.rint(np.float64(single) * scale) / scale  # as in `Layer.doubles`
        return short if np.float32(short) == single else np.float64(single)
    return programs.layer_values[layer, data[index >> 1] >> 4 * (index & 1) & 15]


@outlined
def rate_here(grid: Grid, programs: Programs, row: int, transition: int, site: int) -> float:
    """Return a transition's rate at a site whose neighbours are those of `row`, from the `known` densities and time."""
    step, constant = programs.starts[row, transition, 0], programs.starts[row, transition, 1]
    steps, stack, depth, top = programs.steps, programs.stack, 0, 0.0  # the stack's top stays in a register
    while steps[_U(step)] != _END:
        op, step = steps[_U(step)], step + 1
        if op <= CONSTANT:
            stack[_U(depth)], depth = top, depth + 1
            if op == CONSTANT:
                top, constant = programs.constants[_U(constant)], constant + 1
                continue
            first, second, step = steps[_U(step)], steps[_U(step + 1)], step + 2
            if op == _KNOWN:
                top = programs.known[first]
            elif op == _WITHIN:
                top = _share_within(grid, programs, first, second, site)
            else:
                top = (
                    _layer_value(grid, programs, op == _CONTINUOUS, first, site)
                    if second
                    else programs.layer_values[first, 0]
                )
        elif op < ADD:
            top = of_one(op, top)
        elif op < WHERE:
            depth -= 1
            top = of_two(op, stack[_U(depth)], top)
        else:
            depth -= 2
            top = stack[_U(depth + 1)] if stack[_U(depth)] != 0 else top
    return float(top)
