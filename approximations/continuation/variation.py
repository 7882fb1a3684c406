"""The equations at other values of some parameters."""

from collections.abc import Mapping
from typing import Any

from ...systems.base import System
from ...systems.lattice.setup import LatticeSetup
from ...systems.names import layer_named
from ..base import Approximation
from ..registry import approximate


def equations_at(
    system: System, values: Mapping[str, Any], method: str | None, initial: Any, options: Mapping[str, Any]
) -> Approximation:
    """Return a method's equations with other values of fields, of entries, or of layers such as "layers[rain]"."""
    fields, options = {}, dict(options)
    for key, value in values.items():
        if layer := layer_named(key, type(system), LatticeSetup):
            options["layers"] = {**(options.get("layers") or {}), layer: value}
        else:
            fields[key] = value
    return approximate(system.replace(**fields), method, **options).starting_from(initial)
