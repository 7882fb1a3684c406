"""Seeded synchronous rule sets whose chances mix all that a rate can see."""

import itertools
import math

import numpy as np

from mesa_ecology.systems import LatticeSystem, Reach, SiteEvent

REACH = Reach(2, lambda distance: math.exp(-distance))
_INPUTS = (
    lambda near, state: near.share[state],
    lambda near, state: near[state] == near.habitable // 2,
    lambda near, state: near.overall[state],
    lambda near, _: np.cos(1.2 * near.time) ** 2,
    lambda near, _: near.layer["soil"],
    lambda near, _: near.layer["rain"],
    lambda near, state: near.within(REACH)[state],
)


class Mixed(LatticeSystem):
    states = ("a", "b", "c")
    environment = {"soil": 0.5, "rain": 0.5}  # noqa: RUF012
    draw: int = 0
    strength: float = 1

    def events(self):
        rng = np.random.default_rng(self.draw)
        inputs = itertools.cycle(rng.permutation(len(_INPUTS)))  # so that every one is used
        for before, after in itertools.permutations(self.states, 2):
            parts = [(_INPUTS[next(inputs)], str(rng.choice(self.states))) for _ in range(2)]
            yield SiteEvent(f"{before} to {after}", before, after, self._chance(parts, rng.dirichlet([0.5, 1, 1, 1])))

    def _chance(self, parts, weights):
        def chance(near):
            x, y = (read(near, state) for read, state in parts)
            return self.strength / 2 * (weights[0] + weights[1] * x + weights[2] * y + weights[3] * x * y)

        return chance


def mixed_system(seed, lattice):
    return Mixed(draw=seed, lattice=lattice, updating="synchronous")


def random_layers(rng, shape):
    """Return a layer of few values, and one that is continuous on all but the smallest lattices."""
    return {"soil": rng.choice([0, 0.25, 1], shape), "rain": rng.random(shape)}
