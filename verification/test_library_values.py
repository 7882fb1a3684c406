"""The library, and variants of the contact process, against an independent simulation of 8 runs on 100 × 100."""

import math
from typing import ClassVar

import numpy as np
import pytest
from helpers import data, ran

from mesa_ecology import (
    ClonalPlant,
    Drylands,
    ForestGaps,
    HostParasite,
    LatticeModel,
    LatticeSystem,
    MusselBed,
    PairEvent,
    Reach,
    SiteEvent,
)

SIDE, REPLICATES = 100, 8
MOST_ERRORS = 4  # standard errors of the difference; each side's own rests on only 8 runs


def contact(birth, reach=None, seasons=0.0):
    class Contact(LatticeSystem):
        states: ClassVar = ("empty", "plant")
        environment: ClassVar = {"death": 1.0}

        def events(self):
            def seeding(near):
                return birth * (1 + seasons * np.sin(2 * np.pi * near.time / 10)) / (1 if reach else near.total)

            yield PairEvent("seed", ("plant", "empty"), ("plant", "plant"), rate=seeding, reach=reach)
            yield SiteEvent("die", "plant", "empty", rate=lambda near: near.layer["death"])

    return Contact()


def random_halves(seed):
    return np.random.default_rng(seed).permutation(np.repeat([1, 2], SIDE**2 // 2)).reshape(SIDE, SIDE)


def chessboard(seed):
    return 1 + 3 * ((np.indices((SIDE, SIDE)) // 10).sum(axis=0) % 2)


SYNCHRONOUS = {"updating": "synchronous"}
UNGRAZED = {"establishment": 0.6, "competition": 0.3, "death": 0.15, "grazing": 0, "regeneration": 0.0001}
STORMY = {"spread": 0.9, "disturbance": 0.01}
CASES = {  # the system, the state, its mean and standard error, and a map of death rates
    "forest": (ForestGaps(), "tree", 0.8283, 0.0005),
    "forest, synchronous": (ForestGaps(**SYNCHRONOUS), "tree", 0.8199, 0.0008),
    "windy forest": (ForestGaps(windthrow=0.2), "tree", 0.7173, 0.0012),
    "drylands": (Drylands(), "plant", 0.5251, 0.0008),
    "drylands, synchronous": (Drylands(**SYNCHRONOUS), "plant", 0.5415, 0.0006),
    "ungrazed drylands": (Drylands(**UNGRAZED), "plant", 0.5061, 0.0006),
    "ungrazed drylands, synchronous": (Drylands(**UNGRAZED, **SYNCHRONOUS), "plant", 0.5236, 0.0004),
    "mussels": (MusselBed(), "mussel", 0.5984, 0.0005),
    "mussels, synchronous": (MusselBed(**SYNCHRONOUS), "mussel", 0.4862, 0.0004),
    "stormy mussels": (MusselBed(**STORMY), "mussel", 0.2405, 0.0006),
    "host and parasite": (HostParasite(), "host", 0.543, 0.002),
    "clonal plant": (ClonalPlant(), "plant", 0.2703, 0.0006),
    "square reach": (contact(1.5, Reach(2, shape="square")), "plant", 0.2919, 0.0007),
    "exponential reach": (contact(1.5, Reach(10, lambda distance: math.exp(-distance / 2))), "plant", 0.3240, 0.0005),
    "seasons": (contact(3, seasons=0.5), "plant", 0.5617, 0.0007),
    "random halves": (contact(3), "plant", 0.4141, 0.0006, random_halves),
    "chessboard": (contact(3), "plant", 0.3056, 0.0003, chessboard),
}
QUICK = ("drylands", "mussels, synchronous", "square reach", "seasons", "chessboard")


def course(system, state, until, seed, **keywords):
    model = LatticeModel(system, size=SIDE, engine="fast", neighbourhoods=False, rng=seed, **keywords)
    return data(ran(model, until))[state].to_numpy()


@pytest.mark.parametrize("name", CASES)
def test_a_stationary_density_is_the_references(name, effort):
    if name not in effort(QUICK, CASES):
        pytest.skip("not in the quick subset")
    system, state, expected, its_error, *deaths = CASES[name]
    transient, until = effort((200, 500), (500, 1500))
    means = [
        course(system, state, until, seed, layers={"death": deaths[0](seed)} if deaths else None)[
            transient + 1 :
        ].mean()
        for seed in range(REPLICATES)
    ]
    mean, error = np.mean(means), np.std(means, ddof=1) / math.sqrt(REPLICATES)
    gap = (mean - expected) / math.hypot(error, its_error)
    print(f"{name}: {mean:.4f} ± {error:.4f}, reference {expected} ± {its_error}, {gap:+.1f} errors apart")
    assert abs(gap) < MOST_ERRORS and error < 0.005


@pytest.mark.usefixtures("only_in_full")
@pytest.mark.parametrize(
    ("system", "state", "initial"),
    [(ForestGaps(windthrow=0.2), "tree", {"tree": 0.05}), (MusselBed(**STORMY, **SYNCHRONOUS), "mussel", None)],
    ids=["sparse windy forest", "stormy mussels, synchronous"],
)
def test_it_dies_out(system, state, initial):
    assert [course(system, state, 3000, seed, initial=initial)[-1] for seed in range(REPLICATES)] == [0] * REPLICATES
