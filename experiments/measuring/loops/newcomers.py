"""Giving a few individuals to populations that have died out."""

from collections.abc import Collection
from functools import singledispatch

import numpy as np

from ....models import PatchCompetition, PatchMigration
from ....models.core.base import EcologyModel
from ....models.core.changing import require_settable_states
from ....models.lattice import OnLattice, can_arise
from ....systems.lattice.geometry import DESTROYED
from ....systems.lattice.system import LatticeSystem

TAKE_NEWCOMERS = (OnLattice, PatchMigration, PatchCompetition)


def populations_of(model: EcologyModel) -> list[str]:
    """Return what can be given newcomers. A lattice's first state is its background, unless nothing else is named."""
    system = model.system
    if not isinstance(system, LatticeSystem):
        return list(system.populations)
    names = [name for name in system.populations if name in system.states]
    return [name for name in names if name != system.states[0]] or names


def background_of(model: EcologyModel) -> list[str]:
    """Return a lattice's first state, if it is no population. It too can be lost for good, as grass to shrubs."""
    first = model.system.states[:1] if isinstance(model.system, LatticeSystem) else ()
    return [name for name in first if name not in populations_of(model)]


def density(model: EcologyModel, population: str) -> float:
    """Return a population's present density, or the background's."""
    return sum(model.observed[column] for column in model.system.populations.get(population, [population]))


def restock(model: EcologyModel, populations: Collection[str], share: float) -> dict[str, int]:
    """Give newcomers to those of the populations that cannot return by themselves, and return how many each got."""
    if all(density(model, name) for name in populations):
        return {}
    require_settable_states(model)
    gone, background = model.extinctions, background_of(model)
    given = {name: _add(model, name, share) for name in populations if name in gone and name not in background}
    for name in set(background) & set(populations):
        if isinstance(model, OnLattice) and not can_arise(model, name):
            given[name] = _add(model, name, share)
    return given


@singledispatch
def _add(model: EcologyModel, population: str, share: float) -> int:
    raise TypeError(type(model))


@_add.register
def _(model: OnLattice, population: str, share: float) -> int:
    states = model.states.copy()
    habitable = np.flatnonzero(states != DESTROYED)
    count = max(1, round(share * len(habitable)))
    states.flat[model.rng.choice(habitable, count, replace=False)] = model.system.states.index(population)
    model.states = states
    return count


@_add.register
def _(model: PatchMigration, population: str, share: float) -> int:
    counts = np.maximum(1, np.rint(share * model.patch_sizes)).astype(int)
    model.states = counts
    return int(counts.sum())


@_add.register
def _(model: PatchCompetition, population: str, share: float) -> int:
    counts, patches = model.states.copy(), model.setup.patches
    held = np.append(counts, patches - counts.sum())
    taken = model.rng.multivariate_hypergeometric(held, max(1, round(share * patches)), method="marginals")
    counts -= taken[:-1]
    counts[model.system.columns.index(population)] = taken.sum()
    model.states = counts
    return int(taken.sum())
