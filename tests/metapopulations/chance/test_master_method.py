"""The master equation, against closed forms and against generators that are written out by hand."""

import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from counts_in_patches.cases import (
    PONDS,
    Cycles,
    Ponds,
    epidemic,
    generator_by_hand,
    linear,
    logistic,
    random_case,
    stated,
)
from scipy import stats
from scipy.linalg import expm

from mesa_ecology import (
    CompetitionSystem,
    InputError,
    LocalEvent,
    Move,
    PatchSystem,
    SolverError,
    approximate,
    branches,
)
from mesa_ecology.approximations.master.starts import rounded_starts
from mesa_ecology.systems.memory import TooLargeError
from mesa_ecology.systems.places.counts import whole_counts


def master(system, **keywords):
    return approximate(system, "master", **keywords)


def closed_sum(birth, death, top, start):
    """The mean time to extinction of a birth-death chain, in exact fractions."""
    step, total = Fraction(0), Fraction(0)
    for count in range(top, 0, -1):
        step = (1 + birth(count) * step) / death(count)
        total += step * (count <= start)
    return float(total)


def test_the_logistic_chain_has_its_known_time_and_mean():
    equation = master(logistic(), area=20)
    law = equation.quasi_stationary()
    assert equation.extinction_time() == pytest.approx(17.575135, abs=5e-7)
    assert law.attrs["mean"]["vole"] == pytest.approx(5.954687, abs=5e-7) == law["vole"] @ law["probability"]
    assert law["vole"].tolist() == list(range(1, 21))
    assert law.attrs["densities"]["vole"] == pytest.approx(5.954687 / 20)


def test_the_papers_systems_are_the_logistic_chain_when_they_have_one_patch_or_species():
    patch = master(PatchSystem(shares=1, birth=1.5, death=1), cells=20, initial=1)
    species = CompetitionSystem(dispersal=1.5, extinction=1, colonisation="mass_action")
    for equation in patch, master(species, patches=20, initial=1):
        assert equation.extinction_time() == pytest.approx(17.575135, abs=5e-7)


def test_five_ponds_last_for_their_known_time():
    assert master(Ponds(), patches=PONDS).extinction_time("occupied") == pytest.approx(28.267018, abs=5e-7)


@pytest.mark.parametrize(("area", "least"), [(160, 1e28), (1000, 1e180)])
def test_astronomical_times_keep_their_digits(area, least):
    exact = closed_sum(lambda n: 3 * n * (1 - Fraction(n, area)), Fraction, area, area)
    equation = master(logistic(3), area=area)
    assert exact > least
    assert equation.extinction_time() == pytest.approx(exact, rel=1e-11)
    assert equation.quasi_stationary().attrs["decay_rate"] * exact == pytest.approx(1, rel=1e-10)


def test_digits_are_kept_in_large_blocks_too():
    """Rates read only the total of two patches, which is then a birth-death chain."""
    system = stated(
        "vole",
        LocalEvent("breed", "vole", ("vole", "vole"), rate=lambda here: 6 * (1 - here.overall["vole"])),
        LocalEvent("die", "vole", (), rate=1),
        Move("roam", "vole", rate=0.3),
    )
    exact = closed_sum(lambda n: 6 * n * (1 - Fraction(n, 128)), Fraction, 128, 128)
    assert exact > 1e50
    assert master(system, patches=2, area=64).extinction_time() == pytest.approx(exact, rel=1e-11)


def test_a_time_beyond_floats_is_told_and_its_law_is_still_found():
    equation = master(logistic(3), area=2500)
    with pytest.raises(SolverError, match="above 1e\\+270"):
        equation.extinction_time()
    assert equation.quasi_stationary().attrs["densities"]["vole"] == pytest.approx(2 / 3, abs=1 / 2500)


@pytest.mark.parametrize("seed", [0, 2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 3, 4))])
def test_random_systems_match_a_generator_written_out_by_hand(seed):
    system, places = random_case(seed, most=3 - seed % 2)
    counts, generator = generator_by_hand(system, **places)
    equation, densities = master(system, **places), counts.sum(axis=1) / places["patches"]["area"].sum()
    exact = [expm(generator * time)[0] @ densities for time in (0, 0.3, 2)]
    np.testing.assert_allclose(equation.solve([0, 0.3, 2])[["a", "b"]], exact, rtol=1e-8)
    for name, alive in (("b", densities[:, 1] > 0), (["a", "b"], densities.any(axis=1))):
        among = generator[np.ix_(alive, alive)]
        assert equation.extinction_time(name) == pytest.approx(-np.linalg.inv(among)[0].sum(), rel=1e-10)
        decay, found = -np.linalg.eigvals(among).real.max(), equation.quasi_stationary(name)
        law = expm(2000 * (among + decay * np.eye(len(among))))[0]
        exact = dict(zip(map(tuple, counts[alive].reshape(len(law), -1)), law / law.sum(), strict=True))
        rows = map(tuple, found.drop(columns="probability").to_numpy())
        np.testing.assert_allclose(found["probability"], [exact[row] for row in rows], atol=1e-9)
        assert found.attrs["decay_rate"] == pytest.approx(decay, rel=1e-9)


def test_counts_without_a_bound_give_the_closed_forms():
    dying = master(linear(0.8, 1), area=1)
    assert dying.extinction_time() == pytest.approx(-math.log(1 - 0.8) / 0.8, rel=1e-9)
    assert dying.quasi_stationary().attrs["mean"]["vole"] == pytest.approx(1 / (1 - 0.8), rel=1e-8)
    growing = master(linear(1.5, 1), area=2).solve([0, 1, 4])
    np.testing.assert_allclose(growing["vole"], np.exp(0.5 * growing["time"]), rtol=1e-7)


def test_immigrants_make_a_poisson_law_and_no_loss_is_for_good():
    equation = master(linear(0, 1, 1.5), area=4)
    law = equation.quasi_stationary()
    np.testing.assert_allclose(law["probability"], stats.poisson.pmf(law["vole"], 6), atol=1e-12)
    assert (equation.extinction_time(), law.attrs["decay_rate"]) == (math.inf, 0)
    first_gap = closed_sum(lambda n: 6, Fraction, 200, 4)
    assert equation.extinction_time("vole") == pytest.approx(first_gap, rel=1e-9)
    assert equation.solve([5000])["vole"].item() == pytest.approx(1.5, rel=1e-8)


def test_a_rare_escape_over_an_allee_threshold_is_not_cut_off():
    def birth(x):
        return 30 * x**2 * (1 - x) * (x < 1)

    system = stated(
        "vole",
        LocalEvent("breed", "vole", ("vole", "vole"), rate=lambda here: birth(here.density["vole"])),
        LocalEvent("die", "vole", (), rate=1),
    )
    exact = closed_sum(lambda n: n * birth(Fraction(n, 200)), Fraction, 200, 2)
    assert exact > 1e6
    assert master(system, area=200, initial={"vole": 0.01}).extinction_time() == pytest.approx(exact, rel=1e-9)


def test_a_population_that_may_grow_for_ever_gets_no_number():
    with pytest.raises(SolverError, match="may last for ever"):
        master(linear(2, 1), area=1).extinction_time()
    assert master(linear(1, 0), area=1).extinction_time() == math.inf


def test_an_epidemic_that_cannot_return_to_earlier_counts_has_its_limiting_law():
    """It lasts longest with one case and nobody left to infect."""
    equation = master(epidemic("recovered"), area=20)
    law = equation.quasi_stationary("infected").attrs
    assert law["decay_rate"] == pytest.approx(1) and law["mean"]["recovered"] == pytest.approx(19)
    assert equation.extinction_time("susceptible") == math.inf
    assert equation.extinction_time("recovered") == 0
    with pytest.raises(InputError, match="absent from the start"):
        equation.quasi_stationary("recovered")


def test_by_default_only_a_loss_for_good_ends_the_wait():
    equation = master(epidemic(), area=10)
    exact = closed_sum(lambda n: 2 * n * (1 - Fraction(n, 10)), Fraction, 10, 1)
    assert equation.extinction_time() == pytest.approx(exact)
    assert equation.extinction_time(initial={"susceptible": 1}) == math.inf


@pytest.mark.parametrize(
    ("death", "lived"),
    [
        (lambda here: 1 + np.sin(3 * here.time), lambda t: t + (1 - np.cos(3 * t)) / 3),
        (lambda here: 40 * (here.time % 1 > 0.99), lambda t: 0.4 * np.floor(t)),
    ],
)
def test_seasons_are_followed_in_time_and_have_no_long_run(death, lived):
    equation, times = master(linear(0, death), area=5), np.array([0, 0.5, 2.5])
    np.testing.assert_allclose(equation.solve(times)["vole"], np.exp(-lived(times)), rtol=1e-6)
    for question in equation.extinction_time, equation.quasi_stationary:
        with pytest.raises(InputError, match="rates change with time"):
            question()


@pytest.mark.parametrize(
    ("means", "one_per_patch"),
    [([[0.2, 1.5], [0.9, 0.5], [1.6, 0.5], [0.4, 0.5]], False), ([[0.5, 0.3, 0.2]] * 4, True)],
)
def test_the_start_has_the_law_with_which_a_model_places_individuals(means, one_per_patch):
    means, rng, draws = np.array(means), np.random.default_rng(1), 3000
    seen = Counter(whole_counts(means, one_per_patch, rng).tobytes() for _ in range(draws))
    starts, chances = rounded_starts(means, one_per_patch)
    assert seen.keys() <= {start.tobytes() for start in starts}
    assert stats.chisquare([seen[start.tobytes()] for start in starts], draws * chances).pvalue > 1e-3


def test_a_start_that_chance_places_gives_the_mean_over_the_placings():
    equation = master(Ponds(), patches=PONDS, initial={"occupied": 0.2})
    each = [equation.extinction_time(initial=np.column_stack([1 - held, held])) for held in np.eye(5)]
    assert np.ptp(each) > 1
    assert equation.extinction_time() == pytest.approx(np.mean(each))


def test_a_removed_patch_is_as_if_it_were_not_listed():
    without = master(Ponds(), patches=PONDS.drop(index=3).reset_index(drop=True)).extinction_time()
    assert master(Ponds(), patches=PONDS, remove_patches=[3]).extinction_time() == pytest.approx(without)


@pytest.mark.parametrize(
    ("system", "keywords"),
    [
        (logistic(), {"area": 1e9}),
        (Cycles(), {"area": 1e9}),
        (Cycles(), {"patches": 100_000}),
        (Cycles(), {"patches": 10, "area": 10}),
        (Ponds(), {"patches": pd.DataFrame({"x": range(100_000), "y": 0, "area": 1})}),
        (Ponds(), {"patches": pd.DataFrame({"x": range(16), "y": 0, "area": 1})}),
        (CompetitionSystem(), {"patches": 10_000}),
    ],
)
def test_too_many_counts_are_refused_with_the_way_out(system, keywords):
    with pytest.raises(TooLargeError, match=r"too large.*smaller area or fewer places"):
        master(system, **keywords)


def test_a_negative_rate_that_can_be_reached_names_its_event():
    with pytest.raises(InputError, match=r"'breed'.*here\['vole'\] is 21"):
        master(logistic(), area=20.5, initial={"vole": 0.5})
    with pytest.raises(InputError, match=r"'die'.*here.time"):
        master(linear(0, lambda here: 1 - here.time), area=3).solve([2])
    with pytest.raises(InputError, match=r"'roam'.*chance of settling"):
        master(linear(0, 1, 0, Move("roam", "vole", 1, lambda there: there["vole"] / 2)), patches=2, area=2)


def test_what_it_cannot_answer_is_refused_in_words():
    equation = master(logistic(), area=5)
    for question in equation.equilibrium, equation.equilibria, equation.attractor:
        with pytest.raises(InputError, match="quasi_stationary"):
            question()
    with pytest.raises(InputError, match="quasi_stationary"):
        branches(PatchSystem(), "death", (0.1, 1), "master", cells=10)
    with pytest.raises(InputError, match="vole"):
        equation.extinction_time("mole")
    with pytest.raises(InputError, match="area"):
        master(logistic(), aera=5)
