"""Exact distributions of tiny systems, and tests of samples against them. Nothing here uses the package's tables."""

import itertools
from collections import Counter

import numpy as np
from scipy import sparse, stats
from scipy.sparse.linalg import expm_multiply

from mesa_ecology.systems import Mixing, PairEvent

SIGNIFICANCE = 1e-4
_SQUARE = [(0, 1), (0, -1), (1, 0), (-1, 0)]
OFFSETS = {
    "ring": [(1,), (-1,)],
    "square": _SQUARE,
    "moore": [*_SQUARE, (1, 1), (1, -1), (-1, 1), (-1, -1)],
    "hex": [*_SQUARE, (1, -1), (-1, 1)],
    "cubic": [(0, 0, 1), (0, 0, -1), (0, 1, 0), (0, -1, 0), (1, 0, 0), (-1, 0, 0)],
}


class Near(dict):
    total = habitable = 0


def neighbour_lists(lattice, shape, periodic):
    lists = []
    for site in np.ndindex(shape):
        places = [np.add(site, offset) for offset in OFFSETS[lattice]]
        inside = [place for place in places if periodic or ((place >= 0) & (place < shape)).all()]
        lists.append([int(np.ravel_multi_index(place, shape, mode="wrap")) for place in inside])
    return lists


def lattice_distribution(system, start, time, periodic=True):
    """Return the chance of each configuration of the habitable sites, numbered as `configuration_number` does."""
    start = np.array(start)
    names, habitable = system.states, np.flatnonzero(start.ravel() >= 0)
    configurations = np.full((len(names) ** len(habitable), start.size), -1)
    configurations[:, habitable] = list(itertools.product(range(len(names)), repeat=len(habitable)))
    weight = np.zeros(start.size, dtype=int)
    weight[habitable] = len(names) ** np.arange(len(habitable))[::-1]
    numbers, jumps = np.arange(len(configurations)), []
    for site, around in enumerate(neighbour_lists(system.lattice, start.shape, periodic)):
        here = configurations[:, site]
        counts = (configurations[:, around, None] == np.arange(len(names))).sum(axis=1)
        _, examples, kind = np.unique(counts @ 9 ** np.arange(len(names)), return_index=True, return_inverse=True)
        for event in system.events() if weight[site] else ():
            if isinstance(event, Mixing):
                for other in (other for other in around if other > site and weight[other]):
                    shift = (configurations[:, other] - here) * (weight[site] - weight[other])
                    jumps.append((numbers + shift, np.full(len(numbers), float(event.rate))))
                continue
            paired = isinstance(event, PairEvent)
            before, after = (
                [names.index(name) for name in (part if paired else [part])] for part in (event.before, event.after)
            )
            rates = np.array(
                [
                    _rate(event, names, row, len(around)) if not paired or row[before[1]] else 0
                    for row in counts[examples]
                ]
            )
            rates, shift = rates[kind] * (here == before[0]), (after[0] - before[0]) * weight[site]
            for other in around if paired else ():
                applies = configurations[:, other] == before[1]
                jumps.append((numbers + shift + (after[1] - before[1]) * weight[other], rates * applies))
            if not paired:
                jumps.append((numbers + shift, rates))
    targets, rates = map(np.concatenate, zip(*jumps, strict=True))
    sources = np.tile(numbers, len(jumps))
    happens = rates > 0
    return _evolve(
        sources[happens], targets[happens], rates[happens], len(numbers), configuration_number(system, start), time
    )


def _rate(event, names, counts, total):
    near = Near(zip(names, counts.tolist(), strict=True))
    near.total, near.habitable = total, int(counts.sum())
    return event.rate(near) if callable(event.rate) else event.rate


def configuration_number(system, states):
    number = 0
    for state in np.ravel(states).tolist():
        number = number if state < 0 else number * len(system.states) + state
    return number


def count_distribution(start, jumps, time):
    """Return the chance of each state of a chain, where `jumps(state)` yields (next state, rate)."""
    number, queue, entries = {start: 0}, [start], []
    for state in queue:
        for target, rate in jumps(state):
            if rate > 0:
                if target not in number:
                    number[target] = len(queue)
                    queue.append(target)
                entries.append((number[state], number[target], rate))
    return dict(zip(queue, _evolve(*map(np.array, zip(*entries, strict=True)), len(queue), 0, time), strict=True))


def _evolve(sources, targets, rates, size, start, time):
    generator = sparse.csr_array((rates, (targets, sources)), shape=(size, size))
    generator = generator - sparse.diags_array(generator.sum(axis=0))
    return expm_multiply(generator * time, (np.arange(size) == start) * 1.0)


def samples(model, time, count, read):
    """Run a model's engine from its present state again and again. That is far quicker than building new models."""
    engine, found = model._engine, []
    start = engine.snapshot()
    for _ in range(count):
        for agent in list(model._all_agents)[::-1]:
            agent.remove()
        engine.restore(start)
        for _ in range(time):
            engine.advance()
        found.append(read(engine))
    return found


def lattice_samples(model, time, count, kernel=None):
    if kernel is not None:
        model._engine.kernel = kernel
    return samples(model, time, count, lambda _: configuration_number(model.system, model.states))


def goodness_of_fit(found, chances):
    """Return the p-value of Pearson's test on the whole distribution, with rare outcomes pooled in order of chance."""
    chances = chances if isinstance(chances, dict) else dict(enumerate(chances))
    tally = Counter(found)
    assert all(chances.get(outcome, 0) > 1e-14 for outcome in tally), "an impossible outcome was drawn"
    observed, expected = [0], [0.0]
    for outcome in sorted(chances, key=chances.get):
        if expected[-1] >= 20:
            observed.append(0)
            expected.append(0.0)
        observed[-1] += tally[outcome]
        expected[-1] += max(chances[outcome], 0) * len(found)
    assert len(expected) > 2, "the distribution is too narrow to test"
    return stats.chisquare(observed, np.array(expected) * len(found) / sum(expected)).pvalue


def score(found, chances, nearby):
    """Return, in standard errors, how far a sample leans from one distribution to a nearby one: the sharpest test."""
    possible = (chances > 1e-14) & (nearby > 1e-14)
    leaning = np.log(np.where(possible, nearby, 1) / np.where(possible, chances, 1))
    mean = chances @ leaning
    return (leaning[found].mean() - mean) / np.sqrt(chances @ (leaning - mean) ** 2 / len(found))
