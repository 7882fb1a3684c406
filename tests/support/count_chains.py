"""The patch and competition processes as chains on counts, and each engine's fit to them."""

import numpy as np
from master_equation import count_distribution, goodness_of_fit, samples

from mesa_ecology.models import PatchCompetition, PatchMigration

SIZES, BIRTH, DEATH = (2, 3, 4), (3.0, 1.0, 2.0), (0.2, 0.6, 0.4)
MIGRATION = ((0, 0.5, 0.1), (1.5, 0, 0.3), (0.9, 0, 0))
SETTLEMENT, DISPERSAL, EXTINCTION = (0.7, 1.2, 0.9), (1.0, 2.0, 3.5), (0.5, 0.3, 0.4)
TAKEOVER = ((0, 2.0, 0.8), (0, 0, 1.5), (0, 0, 0))


def _moved(counts, less=None, more=None):
    return tuple(count - (place == less) + (place == more) for place, count in enumerate(counts))


def _fit(model, size, start, jumps, count):
    found = samples(model, 1, count, lambda engine: tuple(round(size * share) for share in engine.observe().values()))
    return goodness_of_fit(found, count_distribution(start, jumps, 1))


def fit_of_patches(movement, engine, count, birth_error=1.0, by_change=False):
    def jumps(counts):
        for j, (n, size) in enumerate(zip(counts, SIZES, strict=True)):
            yield _moved(counts, more=j), birth_error * BIRTH[j] * n * max(size - n, 0) / 9 * (sum(counts) < 18)
            yield _moved(counts, less=j), DEATH[j] * n + BIRTH[j] * n * max(n - size, 0) / 9
            for k in range(3):
                yield (
                    _moved(counts, j, k),
                    MIGRATION[j][k] * n * ((SIZES[k] - counts[k]) / 9 if movement == "vacancy" else 1),
                )

    rates = {"birth": BIRTH, "death": DEATH, "migration": MIGRATION, "movement": movement}
    model = PatchMigration(
        cells=9,
        shares=np.divide(SIZES, 9),
        initial=np.divide((1, 2, 3), 9),
        engine=engine,
        rng=1,
        **({} if by_change else rates),
    )
    model.change(**rates)
    return _fit(model, 9, (1, 2, 3), jumps, count)


def fit_of_competition(colonisation, engine, count, by_change=False):
    def jumps(counts):
        abroad = np.multiply(DISPERSAL, counts) / 7
        for i in np.flatnonzero(counts):
            chance = abroad[i] / abroad.sum()
            pressure = {"lottery": chance, "weighted_lottery": chance * abroad[i], "mass_action": abroad[i]}[
                colonisation
            ]
            yield _moved(counts, more=i), SETTLEMENT[i] * pressure * (7 - sum(counts))
            yield _moved(counts, less=i), EXTINCTION[i] * counts[i]
            for k in range(i + 1, 3):
                yield _moved(counts, k, i), abroad[i] / abroad[:k].sum() * TAKEOVER[i][k] * abroad[i] * counts[k]

    rates = {"settlement": SETTLEMENT, "dispersal": DISPERSAL, "extinction": EXTINCTION, "takeover": TAKEOVER}
    rates["colonisation"] = colonisation
    first = {"dispersal": (1, 1, 1)} if by_change else rates
    model = PatchCompetition(patches=7, initial=np.divide((1, 2, 2), 7), engine=engine, rng=1, **first)
    model.change(**rates)
    return _fit(model, 7, (1, 2, 2), jumps, count)
