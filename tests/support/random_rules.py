"""Seeded random lattice systems, and a tiny lattice of each kind."""

import numpy as np
from master_equation import goodness_of_fit, lattice_distribution, lattice_samples
from tiled import in_tiles

from mesa_ecology.models import LatticeModel
from mesa_ecology.systems import LatticeSystem, Mixing, PairEvent, SiteEvent

TINY = {"ring": (5,), "square": (2, 3), "moore": (3, 2), "hex": (2, 3), "cubic": (2, 2, 2)}
RUNNERS = ["agents", "dense", "sparse"]


def random_system(seed, lattice, count=3, **fields):
    """Every state can turn into the next, so none dies out; further events have rates of every form."""
    rng, names = np.random.default_rng(seed), tuple(f"s{number}" for number in range(count))

    def rate(scale):
        size, state = scale * rng.uniform(0.2, 1), rng.choice(names)
        forms = (
            size,
            lambda near: size * 3 / (near.total + 1),
            lambda near: size * (near[state] / (near.habitable + 1)) ** 2 * 4,
            lambda near: size * (near[state] == 0),
        )
        return forms[rng.integers(len(forms))]

    def pick(size=None):
        return tuple(rng.choice(names, size).tolist()) if size else str(rng.choice(names))

    rules = [SiteEvent("turn", name, names[place - 1], rng.uniform(0.05, 0.2)) for place, name in enumerate(names)]
    rules += [SiteEvent("site", pick(), pick(), rate(1)) for _ in range(count - 1)]
    rules += [PairEvent("pair", pick(2), pick(2), rate(0.4)) for _ in range(2 * count)]

    class RandomRules(LatticeSystem):
        states = names
        mixing: float = rng.choice([0, 0.2])

        def events(self):
            return [*rules, Mixing(self.mixing)]

    return RandomRules(lattice=lattice, **fields)


def fit_of_random_rules(seed, lattice, runner, periodic, count):
    """Return the p-value of an engine's samples against the master equation. Closed lattices have a destroyed site."""
    system = random_system(seed, lattice, 2 if lattice == "cubic" else 3)
    start = np.random.default_rng(seed).integers(len(system.states), size=TINY[lattice])
    if not periodic:
        start.flat[1] = -1
    keywords = {
        "initial": start,
        "boundary": "periodic" if periodic else "closed",
        "neighbourhoods": False,
        "rng": seed,
    }
    model = LatticeModel(system, engine="agents" if runner == "agents" else "fast", **keywords)
    if runner == "tiles":
        in_tiles(model, 3)
    found = lattice_samples(model, 1, count, None if runner in ("agents", "tiles") else runner)
    return goodness_of_fit(found, lattice_distribution(system, start, 1, periodic))
