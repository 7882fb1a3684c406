import functools
import itertools
from collections import Counter

import numpy as np
import pytest
from master_equation import SIGNIFICANCE, goodness_of_fit, lattice_distribution, lattice_samples, score
from random_rules import RUNNERS, TINY, fit_of_random_rules, random_system

from mesa_ecology.models import ContactProcess, PredatorPrey
from mesa_ecology.spaces.lattice.kernels.channels import merge_channels
from mesa_ecology.spaces.lattice.kernels.dense_tables import LOOK_AROUND, SLOTS, dense_tables
from mesa_ecology.systems import ContactSystem, PredatorPreySystem
from mesa_ecology.systems.lattice.geometry import OFFSETS
from mesa_ecology.systems.lattice.rules import tabulate

START = ((1, 1, 0), (0, 2, 0), (0, 0, 1))
CROWDED = ((1, 2, 1), (2, 2, 0), (0, 1, 2))
LIVELY = {"prey_birth": 2.0, "predation": 0.6, "conversion": 0.5, "starvation": 1.5, "mixing": 0.1}


@functools.cache
def exact(system, start, time):
    return lattice_distribution(system, start, time)


def torus_samples(runner, rates, start, time, count):
    model = PredatorPrey(
        initial=start, engine="agents" if runner == "agents" else "fast", neighbourhoods=False, rng=1, **rates
    )
    return lattice_samples(model, time, count, None if runner == "agents" else runner)


def test_the_master_equation_gives_the_published_moments():
    chances = exact(PredatorPreySystem(), START, 2)
    configurations = np.array(list(itertools.product(range(3), repeat=9)))
    prey, predators = ((configurations == state).sum(axis=1) for state in (1, 2))
    found = chances @ prey, chances @ predators, chances[predators == 0].sum()
    assert found == pytest.approx((2.427691, 1.029101, 0.094370), abs=5e-7)


@pytest.mark.parametrize("runner", RUNNERS)
@pytest.mark.parametrize("rates", [{}, {"mixing": 0}, {"predation": 2.5, "conversion": 0.6, "mixing": 0.3}], ids=str)
def test_a_torus_follows_its_master_equation(runner, rates):
    found = torus_samples(runner, rates, START, 2, 3000)
    assert goodness_of_fit(found, exact(PredatorPreySystem(**rates), START, 2)) > SIGNIFICANCE


@pytest.mark.parametrize("runner", [pytest.param("agents", marks=pytest.mark.slow), "dense"])
@pytest.mark.slow
def test_the_torus_tells_any_rate_from_one_five_per_cent_higher(runner):
    found, system = torus_samples(runner, LIVELY, CROWDED, 1, 60_000), PredatorPreySystem(**LIVELY)
    right = exact(system, CROWDED, 1)
    assert goodness_of_fit(found, right) > SIGNIFICANCE
    for name, rate in LIVELY.items():
        wrong = exact(system.replace(**{name: 1.05 * rate}), CROWDED, 1)
        assert abs(score(found, right, wrong)) < 4 < score(found, wrong, right), name


def test_the_contact_process_follows_its_master_equation(engine):
    model = ContactProcess(initial=[0, 1, 1, 0, 0, 0, 1], birth=2.5, engine=engine, rng=1)
    assert (
        goodness_of_fit(lattice_samples(model, 1, 4000), lattice_distribution(model.system, [0, 1, 1, 0, 0, 0, 1], 1))
        > SIGNIFICANCE
    )


@pytest.mark.parametrize("runner", RUNNERS)
@pytest.mark.parametrize("periodic", [True, False], ids=["torus", "closed with a hole"])
@pytest.mark.parametrize(("seed", "lattice"), list(enumerate(TINY)))
def test_random_rules_follow_their_master_equation(seed, lattice, periodic, runner):
    assert fit_of_random_rules(seed + 10 * periodic, lattice, runner, periodic, 2000) > SIGNIFICANCE


def changes_of(sites, before, after):
    return frozenset((site, new) for site, old, new in zip(sites, before, after, strict=True) if new != old)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("lattice", TINY)
def test_slots_and_the_rest_add_up_to_every_rate(seed, lattice):
    system = random_system(seed, lattice, 4) if seed else PredatorPreySystem(lattice=lattice)
    states, offsets = len(system.states), OFFSETS[lattice]
    channels, rates = merge_channels(tabulate(system, destroyed=True, closed=True))
    tables = dense_tables(channels, rates, periodic=False)
    outcomes = tables.outcomes.reshape(SLOTS + 1, states + 2, states + 2)[:-1]
    slot_rate, row_of = (
        tables.attempt_rate / SLOTS / system.degree,
        {tuple(r): i for i, r in enumerate(channels.counts)},
    )

    looks = (outcomes[:, :states] == LOOK_AROUND).sum(axis=0)
    assert channels.counts @ looks.T * slot_rate == pytest.approx(tables.rest_bound)
    # Either end of a bond may start an event, so the rates are added up over a whole lattice.
    codes = np.random.default_rng(seed).integers(
        states + 1, size=(round(40 ** (1 / len(offsets[0]))),) * len(offsets[0])
    )
    codes, balance = np.pad(codes, 1, constant_values=states + 1), Counter()
    for site in map(tuple, np.argwhere(codes < states)):
        near, state = [tuple(np.add(site, offset)) for offset in offsets], codes[site]
        row = row_of[tuple(np.bincount([codes[one] for one in near], minlength=states + 2))]
        block = slice(*channels.first[state : state + 2])
        rest = np.diff(tables.rest[row, block], prepend=0)
        assert rest.sum() <= tables.rest_bound[row, state] * (1 + 1e-12) + 1e-14
        for (_, partner, *after), rate, left in zip(channels.changes[block], rates[row, block], rest, strict=True):
            others = [one for one in near if codes[one] == partner] if partner >= 0 else [None]
            for other in others:
                balance[changes_of((site, other), (state, partner), after)] += left / len(others) - rate
        for other in near:
            for outcome, slots in Counter(outcomes[:, state, codes[other]].tolist()).items():
                if outcome != LOOK_AROUND:
                    after = outcome & 255, outcome >> 8
                    balance[changes_of((site, other), (state, codes[other]), after)] += slots * slot_rate
    balance.pop(frozenset(), None)
    assert len(balance) > 10 and max(map(abs, balance.values())) < 1e-12


@pytest.mark.parametrize(
    ("system", "least"), [(PredatorPreySystem(), 2.5), (ContactSystem(lattice="square", birth=2), 1.5)], ids=str
)
def test_both_ends_of_a_bond_share_its_attempts(system, least):
    tables = dense_tables(*merge_channels(tabulate(system)), periodic=True)
    assert least <= tables.attempt_rate < 1.01 * least
