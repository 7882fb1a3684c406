"""Long runs against published numbers, reference tables and an independent simulator."""

import math

import networkx
import numpy as np
import pytest
from helpers import data, ran
from stationary_values import TABLE

from mesa_ecology.approximations import approximate
from mesa_ecology.experiments import compare
from mesa_ecology.experiments.simulation.averages import average
from mesa_ecology.models import ContactProcess, Invasion, PredatorPrey
from mesa_ecology.systems import ContactSystem

THRESHOLD, DECAY = 3.297848, 0.159464
RATIOS = {
    5: (0.456, 0.516, 0.526, 0.511),
    10: (0.627, 0.651, 0.649, 0.624),
    30: (0.769, 0.777, 0.761, 0.739),
    100: (0.846, 0.847, 0.837, 0.812),
    1000: (0.926, 0.917, 0.904, 0.885),
}


def test_the_ring_has_the_published_threshold_and_decay_exponent(effort):
    size, until, offset = effort((1_000_000, 400, 0.03), (4_000_000, 1500, 0.01))
    births, exponents = THRESHOLD + offset * np.array([-1, 0, 1]), []
    # On four million sites the exponent scatters by 0.003 between seeds, so the run that measures it is larger.
    sizes = size, 10 * size, size
    for seed, (birth, sites) in enumerate(zip(births, sizes, strict=True)):
        model = ContactProcess(size=sites, birth=birth, initial={"occupied": 1}, neighbourhoods=False, rng=seed)
        late = data(ran(model, until))[until // 10 :]
        exponents.append(-np.polyfit(np.log(late["time"]), np.log(late["occupied"]), 1, w=late["time"] ** -0.5)[0])
    threshold = np.interp(DECAY, exponents[::-1], births[::-1])
    print(f"decay exponent {exponents[1]:.4f}, threshold {threshold:.4f}")
    assert exponents[0] > exponents[1] > exponents[2]
    assert exponents[1] == pytest.approx(DECAY, abs=effort(0.006, 0.003))
    assert threshold == pytest.approx(THRESHOLD, abs=offset / 4)


def test_the_square_contact_process_agrees_with_eon(effort):
    import EoN

    until = effort(600, 6000)
    graph = networkx.convert_node_labels_to_integers(networkx.grid_2d_graph(40, 40, periodic=True))
    times, _, infected = EoN.fast_SIS(graph, 2 / 4, 1, rho=0.5, tmax=until, rng=np.random.default_rng(1))
    theirs = average(infected[np.searchsorted(times, np.arange(100, until)) - 1] / 1600)
    ours = average(
        data(ran(ContactProcess(lattice="square", size=40, birth=2, rng=1), 10 * until))["occupied"].to_numpy()[100:]
    )
    print(f"ours {ours.mean:.4f} ± {ours.error:.4f}, EoN {theirs.mean:.4f} ± {theirs.error:.4f}")
    assert abs(ours.mean - theirs.mean) < 4 * math.hypot(ours.error, theirs.error) < 0.02


@pytest.mark.parametrize("lattice", ["ring", "square", "moore"])
def test_the_pair_approximation_agrees_with_eons(lattice):
    import EoN

    system = ContactSystem(lattice=lattice, birth=2.5)
    n = system.degree
    times, _, infected = EoN.SIS_homogeneous_pairwise(
        0.9, 0.1, n * 0.9 * 0.1, n * 0.9 * 0.9, n, 2.5 / n, 1, tmax=20, tcount=41
    )
    assert approximate(system, "pair").solve(times, {"occupied": 0.1})["occupied"].to_numpy() == pytest.approx(
        infected, abs=1e-6
    )


@pytest.mark.parametrize("row", TABLE, ids=lambda row: str(row.change))
def test_predators_and_prey_have_the_tabulated_stationary_values(row, only_in_full):
    late = data(ran(PredatorPrey(rng=1, **row.change), 4000))[1000:]
    # The table's standard errors are at most 0.001 for prey and 0.0001 for predators.
    for column, theirs in (
        ("prey", 0.001),
        ("predator", 0.0001),
        ("prey_near_predator", 0.001),
        ("prey_near_empty", 0.001),
    ):
        ours = average(late[column].to_numpy())
        assert ours.mean == pytest.approx(getattr(row, column), abs=3.5 * math.hypot(ours.error, theirs)), column
    assert math.log(late["isolated_non_prey"].mean()) / math.log(1 - late["prey"].mean()) == pytest.approx(
        row.gamma_m, abs=0.03
    )


@pytest.mark.parametrize("capacity", RATIOS)
def test_invasions_have_the_tabulated_speed_ratios(capacity, only_in_full):
    models = (Invasion(capacity=capacity, growth=growth, front_only=True, rng=1) for growth in (0.2, 0.5, 1, 2))
    ratios = [compare(ran(model, 30_200), transient=200).table["speed_ratio"][0] for model in models]
    print(f"largest gap {np.abs(np.subtract(ratios, RATIOS[capacity])).max():.4f}")
    assert ratios == pytest.approx(RATIOS[capacity], abs=0.02)
