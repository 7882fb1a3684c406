"""What the fast lattice engines share: the state as an array, its census, its layers and its rule table."""

from collections.abc import Mapping

import numpy as np

from ...systems.errors import InputError
from ...systems.lattice.checks import require_sound_rates
from ...systems.lattice.geometry import DESTROYED
from ...systems.lattice.layers import Layer
from ...systems.lattice.rules import RuleTable, tabulate
from ...systems.lattice.system import LatticeSystem, is_synchronous
from ...systems.lattice.varying import whole_range
from ..limits import require_finishable
from .census import Census
from .grid import Lattice

_ATTEMPTS_PER_LEAP = 2**23  # Python sees Ctrl-C between leaps
_STEPS_PER_LEAP = range(4, 1025)


def sound_rules(
    system: LatticeSystem, lattice: Lattice, habitable: int, layers: Mapping[str, Layer], time: float, cut: bool = False
) -> RuleTable:
    """Return a system's table for a lattice, once its rates are known to be possible in the step from `time`."""
    sites = lattice.codes.size
    rules = tabulate(system, destroyed=habitable < sites, closed=cut or not lattice.periodic, lone=cut or sites == 1)
    synchronous = is_synchronous(system)
    box = whole_range(rules.inputs, habitable, layers, (time, time if synchronous else time + 1))
    require_sound_rates(rules, box, synchronous)
    require_finishable(rules.fastest_site(box) * sites)
    return rules


def habitable_in(states: np.ndarray | None, census: Census) -> int:
    """Return how many of some states are not destroyed; without any, how many sites are not now."""
    return census.habitable if states is None else max(int(np.count_nonzero(states != DESTROYED)), 1)


class ArrayEngine:
    """A subclass supplies `_prepare`, `_step` and `attempts_per_step`.

    Attributes:
        time: That of the present state.
    """

    def __init__(
        self,
        system: LatticeSystem,
        lattice: Lattice,
        census: Census,
        layers: Mapping[str, Layer],
        rng: np.random.Generator,
    ) -> None:
        self.lattice, self.census, self.time, self._rng = lattice, census, 0.0, rng
        self._first_layers = dict(layers)
        self._learn(system, census.habitable, layers)

    @property
    def states(self) -> np.ndarray:
        return self.lattice.states

    def set_states(self, states: np.ndarray) -> None:
        habitable = int(np.count_nonzero(states != DESTROYED))
        if habitable != self.census.habitable:
            self._learn(self._system, habitable, self.layers)
        self.lattice.set_states(states)
        self.census.survey()

    def adopt(
        self, system: LatticeSystem, layers: Mapping[str, Layer] | None = None, states: np.ndarray | None = None
    ) -> None:
        """Follow a system, with new layers too. If `states` are about to be set, it need only be sound for those."""
        self._learn(system, habitable_in(states, self.census), self.layers if layers is None else layers)

    def advance(self) -> None:
        self._step()
        self.time += 1

    def observe(self) -> dict[str, float]:
        return self.census.columns()

    def snapshot(self) -> dict[str, np.ndarray]:
        changed = {name: layer for name, layer in self.layers.items() if layer is not self._first_layers[name]}
        layers = {f"layer.{name}": layer.array(layer.shape) for name, layer in changed.items()}
        return {"states": self.lattice.states, "time": np.array(self.time), **layers}

    def restore(self, arrays: Mapping[str, np.ndarray], system: LatticeSystem | None = None) -> None:
        self.time = float(arrays.get("time", 0))  # version 1 had none, and no rate that read it
        saved = {name: arrays[f"layer.{name}"] for name in self.layers if f"layer.{name}" in arrays}
        if any(array.shape not in ((), self.lattice.shape) for array in saved.values()):
            raise InputError("a layer does not fit the lattice.")
        if saved or system is not None:
            layers = self.layers | {name: Layer.of(array) for name, array in saved.items()}
            self.adopt(self._system if system is None else system, layers, arrays["states"])
        self.set_states(arrays["states"])

    def attempts_per_step(self) -> float:
        """Return the work that the next step would be, in attempts of the dense kernel."""
        raise NotImplementedError

    @staticmethod
    def _steps_in_a_leap(wanted: int, attempts_each: float) -> int:
        """Return how many steps one call of a kernel should take; 0 if too few would fit to save anything."""
        steps = min(wanted, _STEPS_PER_LEAP[-1], int(_ATTEMPTS_PER_LEAP / attempts_each))
        return steps if steps in _STEPS_PER_LEAP else 0

    def _learn(self, system: LatticeSystem, habitable: int, layers: Mapping[str, Layer]) -> None:
        self.rules = sound_rules(system, self.lattice, max(habitable, 1), layers, self.time)
        self._system, self.layers = system, dict(layers)
        self._prepare()

    def _prepare(self) -> None:
        """Work out all that depends on `rules` and `layers`. The lattice and census may be about to change."""
        raise NotImplementedError

    def _step(self) -> None:
        """Simulate from `time` for one unit, and leave the census up to date."""
        raise NotImplementedError
