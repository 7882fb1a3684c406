"""Laying out a lattice's habitat and first states."""

from collections.abc import Callable, Mapping

import numpy as np

from ...systems.errors import InputError
from ...systems.lattice.geometry import DESTROYED, dimensions
from ...systems.lattice.layers import Layer
from ...systems.lattice.setup import LatticeSetup
from ...systems.lattice.system import LatticeSystem, environment_of
from ...systems.parameters.shares import apportion
from ...systems.reading.landscape import with_maps_read
from ..compiled.compiling import kernel
from ..compiled.randomness import new_stream, uniform
from ..compiled.threads import share_out, thread_count
from .grid import MAX_CELLS, Lattice, lattice_shape

_CELLS_PER_CALL = 2**21
_MOST_TICKETS = 10**9  # for NumPy's hypergeometric draws
_SIDE_OF_A_CUBE = 100


def resolved_setup(system: LatticeSystem, setup: LatticeSetup) -> LatticeSetup:
    """Return the set-up with its maps read and checked, and its size, start and columns settled."""
    setup = with_maps_read(system, setup)
    changes: dict[str, object] = {}
    if setup.initial is None or isinstance(setup.initial, dict):
        densities = dict(zip(system.states, system.densities(setup.initial), strict=True))
        changes["initial"] = setup.initial if setup.initial is not None else dict(list(densities.items())[1:])
    maps = {"habitat": setup.habitat, "initial": setup.initial}
    shapes = {name: one.shape for name, one in maps.items() if isinstance(one, np.ndarray)}
    shapes |= {f"layers, {name}": layer.shape for name, layer in setup.read_layers.items() if layer.shape}
    size = next(iter(shapes.values())) if shapes and "size" not in setup.model_fields_set else setup.size
    if (
        "size" not in setup.model_fields_set
        and isinstance(size, int)
        and size ** dimensions(system.lattice) > MAX_CELLS
    ):
        size = _SIDE_OF_A_CUBE  # the default was meant for fewer axes
    shape = lattice_shape(system.lattice, size, setup.boundary == "periodic")
    for name, found in shapes.items():
        if found != shape:
            raise InputError(f"{name}: the map has shape {found}, but the lattice has shape {shape}.")
    if setup.neighbourhoods is None:
        changes["neighbourhoods"] = len(system.states) <= 4
    return setup.replace(size=shape[0] if len(set(shape)) == 1 else shape, **changes)


def starting_layers(system: LatticeSystem, setup: LatticeSetup) -> dict[str, Layer]:
    """Return every layer of a resolved set-up: its map, or the system's own value everywhere."""
    defaults = {name: Layer.everywhere(value) for name, value in environment_of(system).items()}
    return defaults | setup.read_layers


def require_data_on_habitat(layers: Mapping[str, Layer], states: Callable[[], np.ndarray]) -> None:
    """Raise `InputError` if a layer has no value at a habitable site."""
    for name, layer in layers.items():
        if layer.has_gaps and (gaps := np.isnan(layer.array(layer.shape)) & (states() != DESTROYED)).any():
            raise InputError(
                f"layers, {name}: {gaps.sum():,} habitable sites have no data, the first at "
                f"{np.argwhere(gaps)[0].tolist()}. Give them a value, or leave them out of the habitat."
            )


def starting_lattice(system: LatticeSystem, setup: LatticeSetup, rng: np.random.Generator) -> Lattice:
    """Build the lattice of a resolved set-up. Shares become whole numbers of sites, which are placed at random."""
    periodic = setup.boundary == "periodic"
    lattice = Lattice(
        system.lattice, lattice_shape(system.lattice, setup.size, periodic), len(system.states), periodic, setup.threads
    )
    habitable = lattice.codes.size
    if isinstance(setup.initial, np.ndarray):
        lattice.set_states(setup.initial)
    if isinstance(setup.habitat, np.ndarray):
        lattice.codes[setup.habitat == 0] = lattice.destroyed_code
    if isinstance(setup.initial, np.ndarray) or setup.habitat is not None:
        habitable -= int(np.count_nonzero(lattice.states == DESTROYED))
    if lost := round(setup.destroyed * habitable):
        _scatter(lattice, [0] * lattice.destroyed_code + [lost], habitable, rng)
        habitable -= lost
    if not habitable:
        raise InputError("habitat and destroyed leave no habitable site; at least one is needed.")
    if isinstance(setup.initial, dict):
        _scatter(lattice, apportion(system.densities(setup.initial), habitable), habitable, rng)
    return lattice


def _scatter(lattice: Lattice, counts: np.ndarray | list[int], habitable: int, rng: np.random.Generator) -> None:
    left, cells = np.array([*counts, habitable], dtype=np.int64), lattice.grid.cells
    states, threads = lattice.grid.states, thread_count(lattice.threads)
    parts = [cells[start : start + _CELLS_PER_CALL] for start in range(0, len(cells), _CELLS_PER_CALL)]
    if len(parts) == 1 or habitable >= _MOST_TICKETS:
        for part in parts:
            _deal(part, states, left, new_stream(rng))
        return
    # Each part gets its share of the tickets first, so that they can be dealt at once.
    hands = np.zeros((len(parts), len(left)), dtype=np.int64)

    def count(part: int, _: int) -> None:
        hands[part, -1] = _habitable(parts[part], states)

    share_out(count, len(parts), threads)
    tickets = np.append(left[:-1], habitable - left[:-1].sum())  # the last are blanks
    for hand in hands:
        tickets -= (drawn := rng.multivariate_hypergeometric(tickets, hand[-1]))
        hand[:-1] = drawn[:-1]
    streams = new_stream(rng, len(parts)).reshape(-1, 4)
    share_out(lambda part, _: _deal(parts[part], states, hands[part].copy(), streams[part].copy()), len(parts), threads)


@kernel
def _habitable(cells: np.ndarray, states: int) -> int:
    found = 0
    for index in range(len(cells)):
        found += cells[index] < states
    return found


@kernel
def _deal(cells: np.ndarray, states: int, left: np.ndarray, stream: np.ndarray) -> None:
    """Draw a code for each habitable cell without replacement: `left` holds the tickets per code, then the cells."""
    codes = len(left) - 1
    for index in range(len(cells)):
        if cells[index] < states:
            ticket, code, reached = np.int64(uniform(stream) * left[codes]), 0, 0
            for candidate in range(codes):
                reached += left[candidate]
                code += ticket >= reached
            left[codes] -= 1
            if code < codes:
                cells[index] = code
                left[code] -= 1
