"""The dense start of a threshold's runs, which keeps every total that the events conserve."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ...models.kinds.lattice import interchangeable
from ...models.lattice import OnLattice, present_rules
from ...systems.errors import InputError
from ..recipes.recipe import Recipe

_DENSE = 0.3  # of the sites that the population could hold


@dataclass(frozen=True)
class Start:
    """How runs begin: with other `keywords` for the model, or with newcomers once it is built."""

    keywords: Mapping[str, dict[str, float]] = field(default_factory=dict)
    newcomers: Mapping[str, float] = field(default_factory=dict)


def dense_start(recipe: Recipe, model: OnLattice, population: str, is_open: bool) -> Start:
    """Return a start at which a population is dense. Unless it `is_open` to choice, it builds on `model`'s."""
    system, rules = model.system, present_rules(model)
    code, reachable = system.states.index(population), interchangeable(model, population)
    shares = np.array(system.densities() if is_open else [model.observed[state] for state in system.states])
    room = 1.0 if reachable.all() else float(shares[reachable].sum())
    if not is_open:
        if shares[code] >= _DENSE * room - 1 / model.habitable_sites:
            return Start()
        if recipe.keywords.get("initial") is not None:
            raise InputError(
                f"initial: threshold needs a dense start, and {population} has {shares[code]:.2g}. "
                f"Give it at least {_DENSE * room:.2g}, or leave initial out."
            )
        return Start(newcomers={population: _DENSE * room})
    wanted = room * _DENSE  # it may need other states, or could all die in one step of crowding
    if len(shares) == 2 and not system.discrete_time:
        can_go_on = rules.arising(np.array(system.states) == population).all()
        wanted = room if can_go_on else room / 2  # otherwise nothing would ever happen on a full lattice
    if shares[code] < wanted:
        shares[reachable] *= (room - wanted) / (room - shares[code])
        shares[code] = wanted
    return Start({"initial": dict(zip(system.states, shares.tolist(), strict=True))})
