"""Seeded random systems in a few patches, each way of running them, and how well a sample fits the master equation."""

import functools
from contextlib import ExitStack, contextmanager
from typing import ClassVar
from unittest.mock import patch

import numpy as np
from master_equation import goodness_of_fit, samples
from scipy import stats

from mesa_ecology.models import MetapopulationModel
from mesa_ecology.spaces.metapopulation import tables
from mesa_ecology.spaces.metapopulation.engine import FastMetapopulation
from mesa_ecology.systems import LocalEvent, MetapopulationSystem, Move

from .chains import distribution, keywords_of, patches_of

JUMP = 0.4  # the time at which some rates jump
_APART = [(FastMetapopulation, "may_merge", False), (tables, "PACKED_STATES", 0)]
_BOUNDS = [*_APART, (FastMetapopulation, "may_be_direct", False)]
PATHS = {
    "agents": [],
    "chosen": [],
    "packed": [(FastMetapopulation, "least_skim", 0.0)],
    "apart": _APART,  # products of counts are worked out directly, and contacts made by their source
    "bounds": _BOUNDS,
    "sums and blocks": [*_BOUNDS, (tables, "MOST_CONTACTS_PER_LINK", 0), (tables, "BLOCK", 1)],
}


@contextmanager
def forced(path):
    with ExitStack() as stack:
        for change in PATHS[path]:
            stack.enter_context(patch.object(*change))
        yield


def system_of(states, events, one_per_patch=False):
    names, single = states, one_per_patch

    class Stated(MetapopulationSystem):
        states: ClassVar = names
        environment: ClassVar = {"quality": 1.0}
        one_per_patch: ClassVar = single

        def events(self):
            return events

    return Stated()


def _factors(state, usual):
    """Return functions of about 1, by what they read. `usual` is about the count in a patch."""
    return {
        "nothing": lambda here: 1,
        "product": lambda here: here[state] / usual * here.layer["quality"],
        "sum": lambda here: 0.3 + 0.4 * here[state] / usual + 0.3 * here.density["a"] / usual,
        "curve": lambda here: 2 * np.exp(-here.density[state] / usual) + (here[state] > usual) * 0.5,
        "linked": lambda here: here.linked[state] / usual,
        "saturating": lambda here: 2 * here.linked[state] ** 2 / (usual**2 + here.linked[state] ** 2),
        "overall": lambda here: 2 * here.overall[state] / (usual + here[state]),
        "season": lambda here: 1 + np.sin(7 * here.time + here.layer["quality"]),
        "jump": lambda here: np.where(here.time < JUMP, 0, 2 * here.layer["quality"]),
    }


KINDS = {
    "products": ("nothing", "product", "sum"),
    "local": ("curve", "product"),
    "links": ("linked", "saturating", "overall"),
    "seasons": ("season", "jump", "overall", "curve"),
}


@functools.cache
def random_case(size, kind, seed):
    """Return a system, its patches, a start, and the most individuals that need be listed."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    places, states = {"small": (2 + seed % 2, "ab"), "large": [(2, "a"), (1, "ab")][seed % 2], "single": (3, "abc")}[
        size
    ]
    usual, order = {"small": 1.5, "large": 30, "single": 1}[size], iter(np.tile(rng.permutation(KINDS[kind]), 9))
    lost = size == "small" and seed % 4 == 3
    weights = np.full((places, places), 0.7) if seed % 4 == 1 else rng.uniform(0.2, 1.5, (places, places))
    if places == 3 and seed % 4 != 1:
        weights[0, 1] = 0
    layers = {"quality": rng.uniform(0.5, 1.5, places)}
    patches = patches_of(rng.uniform(0.6, 2, places), weights, layers, [True, not lost, True][:places])

    def rate(about):
        factor, times = _factors(states[rng.integers(len(states))], usual)[next(order)], about * rng.uniform(0.7, 1.3)
        return lambda here: times * factor(here)

    if size == "single":
        events = [LocalEvent(f"{a} to {b}", a, b, rate(0.8)) for a, b in ("ab", "bc", "ca", "ba")]
        return system_of(tuple(states), events, True), patches, np.eye(3, dtype=int)[rng.permutation(3)], 3
    other, chance = states[-1], _factors("a", usual)[KINDS[kind][seed % 2]]
    events = [
        LocalEvent("arrive", (), other, rate(0.03 * usual if size == "small" else 0.1)),
        LocalEvent("breed", "a", ("a", "a"), 0.05 if size == "small" else 0.2),
        LocalEvent("die", other, (), rate(0.6)),
        LocalEvent("turn", "a", other if other != "a" else (), rate(0.5)),
        Move("roam", "a", rate(0.8), 1 if kind == "products" else lambda there: 1 / (1 + chance(there))),
        Move("drift", other, 0.4),
    ]
    if kind != "products":
        events += [LocalEvent("fight", (other, other, "a"), ("a", "a"), rate(0.4))]
    elif other != "a":
        events += [LocalEvent("eat", ("a", "b"), ("a", "a"), lambda here: 0.4 * here["b"] / usual)]
    if size == "large":
        return system_of(tuple(states), events), patches, np.array([38, 27]).reshape(places, -1), 105
    start = np.array([[2, 1], [0, 2], [1, 0]][:places]) * patches.habitat[:, None]
    return system_of(tuple(states), events), patches, start, start.sum() + 7


@functools.cache
def exact(size, kind, seed):
    return distribution(*random_case(size, kind, seed), times=(0, JUMP, 1))


def sample(system, patches, start, path, count, seed=1):
    """Return some independent counts at time 1, each flat."""

    def read(engine):
        engine.time = 0.0
        return engine.counts.ravel()

    with forced(path):
        engine = "agents" if path == "agents" else "fast"
        model = MetapopulationModel(system, **keywords_of(patches), initial=start, engine=engine, rng=seed)
        return np.array(samples(model, 1, count, read))


def fit(found, flat, chances):
    """Return a p-value, from the whole distribution and from the mean of each count, which is the sharper test."""
    chances = np.maximum(chances, 1e-13 * (chances > 0))
    whole = goodness_of_fit(
        list(map(tuple, found.tolist())), dict(zip(map(tuple, flat.tolist()), chances, strict=True))
    )
    mean = chances @ flat
    spread = np.sqrt(chances @ (flat - mean) ** 2 / len(found))
    varies = np.ptp(flat[chances > 0], axis=0) > 0  # the spread of a count that is certain is rounding alone
    assert (found[:, ~varies] == flat[chances.argmax(), ~varies]).all()
    scores = np.abs(found.mean(axis=0) - mean)[varies] / spread[varies]
    return 2 * min(whole, len(scores) * 2 * stats.norm.sf(scores.max()))


def fit_of_case(size, kind, seed, path, count):
    return fit(sample(*random_case(size, kind, seed)[:3], path, count), *exact(size, kind, seed))
