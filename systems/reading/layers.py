"""Which layers a system takes."""

from collections.abc import Collection

from ..errors import InputError, unknown_name
from ..lattice.layers import MAX_LAYERS
from ..lattice.system import LatticeSystem, environment_of


def require_known_layers(names: Collection[str], system: LatticeSystem) -> None:
    """Raise `InputError` unless the system has each of these layers, and not too many in all."""
    known = environment_of(system)
    if len(known) > MAX_LAYERS:
        raise InputError(f"{type(system).__name__}.environment has {len(known)} layers; the limit is {MAX_LAYERS}.")
    for name in names:
        if name not in known:
            raise InputError(
                f"layers: {unknown_name('layer', name, known)}"
                if known
                else f"layers: {type(system).__name__} has no layer {name!r}. Name each in its environment."
            )
