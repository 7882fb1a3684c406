"""The one type of change to a running model, whether from a scenario, a slider, a paintbrush or newcomers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...systems.lattice.layers import Layer


@dataclass(frozen=True, eq=False)
class Change:
    """What is done to a model just before the step that starts at `time`, in the order of these attributes.

    Attributes:
        fields: New values for `system.replace`.
        layers: New layers, by name.
        states: All the states. A destroyed site stays so, unless there is `habitat` too.
        habitat: A map with 0 for each destroyed site.
        remove_patches: The names of patches that are no habitat from now on.
        painted: A state's code, with the sites that get it.
        remove: The chance with which each individual of a population is taken away.
        in_patches: The names of the only patches in which that is done.
        thin: Likewise, but it becomes what the system's events make it from, so that conserved totals stay.
        newcomers: The share of the sites on which each population is founded, likewise.
    """

    time: int
    fields: Mapping[str, Any] = field(default_factory=dict)
    layers: Mapping[str, Layer] = field(default_factory=dict)
    states: np.ndarray | None = None
    habitat: np.ndarray | None = None
    remove_patches: tuple[str, ...] = ()
    painted: tuple[int, Sequence[tuple[int, ...]]] | None = None
    remove: Mapping[str, float] = field(default_factory=dict)
    in_patches: tuple[str, ...] = ()
    thin: Mapping[str, float] = field(default_factory=dict)
    newcomers: Mapping[str, float] = field(default_factory=dict)

    @property
    def sets_states(self) -> bool:
        """Whether it does more than change the rules and bring newcomers."""
        has_maps = self.states is not None or self.habitat is not None
        return has_maps or bool(self.remove_patches or self.painted or self.remove or self.thin)
