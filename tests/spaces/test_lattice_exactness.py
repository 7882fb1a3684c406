import functools
import itertools

import numpy as np
import pytest
from master_equation import SIGNIFICANCE, goodness_of_fit, lattice_distribution, lattice_samples, score
from random_rules import RUNNERS, TINY, fit_of_random_rules, random_system

from mesa_ecology.models import ContactProcess, PredatorPrey
from mesa_ecology.spaces.lattice.kernels.channels import merge_channels, partners
from mesa_ecology.spaces.lattice.kernels.dense_tables import LOOK_AROUND, SLOTS, dense_tables
from mesa_ecology.systems import PredatorPreySystem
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


@pytest.mark.parametrize(("seed", "lattice"), list(enumerate(TINY)))
def test_slots_and_the_rest_add_up_to_every_rate(seed, lattice):
    system = random_system(seed, lattice, 4)
    channels, rates = merge_channels(tabulate(system, destroyed=True, closed=True))
    tables, ways = dense_tables(channels, rates, periodic=False), partners(channels)
    outcomes = tables.outcomes.reshape(SLOTS + 1, 6, 6)[:-1]
    for state in range(4):
        block = slice(*channels.first[state : state + 2])
        rest = np.diff(tables.rest[:, block], prepend=0)
        assert rest.sum(axis=1).max() <= tables.rest_bound[state] * (1 + 1e-12)
        assert ((outcomes[:, state] == LOOK_AROUND).mean(axis=0) * tables.attempt_rate) == pytest.approx(
            tables.rest_bound[state]
        )
        # A pair event that leaves its partner as it was is the same change as a site event.
        wanted, given = {}, {}
        for channel, (_, partner, centre, new_partner) in enumerate(channels.changes[block].tolist()):
            key = (centre, None) if partner == new_partner else (centre, (partner, new_partner))
            wanted[key] = wanted.get(key, 0) + (rates * ways)[:, block][:, channel] - rest[:, channel]
        for partner in range(6):
            for outcome in outcomes[:, state, partner].tolist():
                key = (outcome & 255, None if outcome >> 8 == partner else (partner, outcome >> 8))
                if outcome != LOOK_AROUND and key != (state, None):
                    given[key] = (
                        given.get(key, 0) + channels.counts[:, partner] * tables.attempt_rate / SLOTS / system.degree
                    )
        for key in wanted.keys() | given.keys():
            assert np.abs(given.get(key, 0) - wanted.get(key, 0)).max() < 1e-12
