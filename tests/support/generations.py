"""The exact distribution of one generation of the two systems in discrete time, and each engine's fit to it."""

import itertools
import math

import numpy as np
from master_equation import goodness_of_fit, samples
from scipy import stats

from mesa_ecology.models import Invasion, StageStructured

PARENTS = np.array([-3.5, -0.9, -0.5, -0.1, 0.2, 0.7])
LAWS = [
    {"offspring": "binomial", "trials": 3},
    {"offspring": "poisson"},
    {"offspring": "least_variance"},
    {"reproduction_noise": False},
]


def fit_of_stages(regulated, engine, count, by_change=False):
    juveniles, adults, relief = 5, 2, math.exp(-(0.2 * 5 + 0.5 * 2) / 4)
    rates = {"fecundity": 2.0, "maturation": 0.6, "survival": 0.8}
    rates[regulated] *= relief
    chances, survival, maturation = {}, rates["survival"], rates["maturation"]
    births = stats.poisson.pmf(range(40), rates["fecundity"] * adults)
    for staying, maturing, kept in itertools.product(range(6), range(6), range(3)):
        if staying + maturing <= juveniles:
            fates = [staying, maturing, juveniles - staying - maturing]
            chance = stats.multinomial.pmf(
                fates, juveniles, [survival * (1 - maturation), survival * maturation, 1 - survival]
            )
            for born, both in enumerate(births * chance * stats.binom.pmf(kept, adults, 0.3)):
                chances[staying + born, maturing + kept] = chances.get((staying + born, maturing + kept), 0) + both
    vital = {"fecundity": 2, "maturation": 0.6, "juvenile_survival": 0.8, "adult_survival": 0.3, "regulated": regulated}
    model = StageStructured(
        area=4,
        initial=(5 / 4, 2 / 4),
        juvenile_weight=0.2,
        adult_weight=0.5,
        engine=engine,
        rng=1,
        **({} if by_change else vital),
    )
    model.change(**vital)
    return goodness_of_fit(
        samples(model, 1, count, lambda e: tuple(round(4 * share) for share in e.observe().values())), chances
    )


def fit_of_invasion(law, engine, count):
    """Return p-values for the number of offspring, and for the number that land right of 1."""
    model = Invasion(capacity=2.5, initial=0, mean_distance=0.8, engine=engine, rng=1, **law)
    model._engine.restore({"positions": PARENTS})
    crowds = [1, 3, 3, 3, 2, 2]
    means = np.exp(1 - np.array(crowds) / 2.5)
    found = samples(model, 1, count, lambda engine: (len(engine.positions), int((engine.positions > 1).sum())))
    totals, beyond = (list(column) for column in zip(*found, strict=True))

    def rounded(mean):
        return np.maximum(0, 1 - np.abs(np.arange(30) - mean))

    def summed(laws):
        total = np.ones(1)
        for one in laws:
            total = np.convolve(total, one)
        return total

    if "offspring" not in law:
        return [goodness_of_fit(totals, summed(rounded(means[place] * crowds[place]) for place in (0, 1, 4)))]
    brood = {
        "binomial": lambda mean: stats.binom.pmf(range(30), 3, mean / 3),
        "poisson": lambda mean: stats.poisson.pmf(range(30), mean),
        "least_variance": rounded,
    }[law["offspring"]]
    reaching = stats.laplace.sf(1, PARENTS, 0.8)
    thinned = [
        stats.binom.pmf(np.arange(30)[:, None], range(30), p) @ brood(mean)
        for p, mean in zip(reaching, means, strict=True)
    ]
    return [goodness_of_fit(totals, summed(map(brood, means))), goodness_of_fit(beyond, summed(thinned))]
