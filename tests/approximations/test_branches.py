"""Roots, branches and long runs of textbook systems, against their closed forms."""

from math import comb
from typing import ClassVar

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.polynomial import Polynomial
from scipy.optimize import brentq, minimize_scalar

from mesa_ecology import (
    ContactSystem,
    Drylands,
    ForestGaps,
    InputError,
    LatticeSystem,
    Mixing,
    ModelWarning,
    PairEvent,
    PredatorPreySystem,
    SiteEvent,
    SolverError,
    StageSystem,
    approximate,
    bifurcations,
    branches,
    plot_branches,
)

X = Polynomial([0, 1])


class Partners(LatticeSystem):
    states = ("empty", "alive")
    start: ClassVar = {"alive": 0.6}
    birth: float = 6
    arrival: float = 0

    def events(self):
        yield SiteEvent("birth", "empty", "alive", lambda near: self.arrival + self.birth * comb(near["alive"], 2) / 6)
        yield SiteEvent("death", "alive", "empty", 1)


class Majority(LatticeSystem):
    states = ("value", "stable")
    start: ClassVar = {"stable": 0.7}
    noise: float = 0.1

    def events(self):
        chance = [self.noise, self.noise, 0.5, 1 - self.noise, 1 - self.noise]
        yield SiteEvent("up", "value", "stable", lambda near: chance[near["stable"]])
        yield SiteEvent("down", "stable", "value", lambda near: chance[near["value"]])


class Outbreak(LatticeSystem):
    states = ("susceptible", "infected", "recovered")
    start: ClassVar = {"infected": 0.001}
    infection: float = 2

    def events(self):
        yield PairEvent("infect", ("infected", "susceptible"), ("infected", "infected"), self.infection / 4)
        yield SiteEvent("recover", "infected", "recovered", 1)


class Walkers(LatticeSystem):
    states = ("empty", "healthy", "ill")
    start: ClassVar = {"healthy": 0.45, "ill": 0.05}
    infection: float = 4

    def events(self):
        yield PairEvent("infect", ("ill", "healthy"), ("ill", "ill"), self.infection / 4)
        yield SiteEvent("recover", "ill", "healthy", 1)
        yield Mixing(5)


class Voters(LatticeSystem):
    states = ("a", "b")
    start: ClassVar = {"b": 0.3}

    def events(self):
        for winner, loser in ("ab", "ba"):
            yield PairEvent(f"{winner} persuades", (winner, loser), (winner, winner), 0.25)


class Killers(LatticeSystem):
    states = ("empty", "a", "b", "c")
    start: ClassVar = {"a": 0.3, "b": 0.25, "c": 0.2}

    def events(self):
        for winner, loser in ("ab", "bc", "ca"):
            yield PairEvent(f"{winner} kills", (winner, loser), (winner, "empty"), 0.25)
            yield PairEvent(f"{winner} breeds", (winner, "empty"), (winner, winner), 0.25)


class MixedKillers(Killers):
    def events(self):
        yield from super().events()
        yield Mixing(1)


class Circle(LatticeSystem):
    states = ("a", "b", "c")

    def events(self):
        for winner, loser, rate in (("a", "b", 0.5), ("b", "c", 0.25), ("c", "a", 0.25)):
            yield PairEvent(f"{winner} wins", (winner, loser), (winner, winner), rate)


def listed(frame):
    return frame.to_numpy().tolist()


def real_roots(polynomial):
    return sorted(root.real for root in polynomial.roots() if abs(root.imag) < 1e-9 and 0 < root.real < 1)


def stable_counts(frame, column, values):
    """Return how many stable stretches of the diagram pass over each value."""
    same = (frame["branch"].diff() == 0) & (frame["stable"] | frame["stable"].shift(fill_value=False))
    here, before = frame[column], frame[column].shift()
    return [int((same & ((here - value) * (before - value) < 0)).sum()) for value in values]


def test_a_hysteresis_loop_has_both_folds():
    found = bifurcations(Partners(arrival=0.02), "birth", (2, 20))
    assert listed(found) == [[pytest.approx(value, abs=5e-5), "fold"] for value in (3.9183, 13.5417)]


def test_a_branch_is_followed_through_its_fold():
    diagram = branches(Partners(), "birth", (2, 10))
    alive = diagram[diagram["branch"] == 0]
    assert list(diagram.columns) == ["branch", "value", "empty", "alive", "stable"] and diagram["branch"].max() == 1
    assert (alive["value"] * alive["alive"] * alive["empty"]).to_numpy() == pytest.approx(1, abs=1e-8)
    assert (alive["stable"] == (alive["alive"] > 0.5001)).all() and alive["value"].iloc[[0, -1]].tolist() == [10, 10]
    assert [(one["value"], one["kind"]) for one in diagram.attrs["bifurcations"]] == [(pytest.approx(4), "fold")]


def test_the_stable_root_is_found_beside_the_saddle():
    equations = approximate(Partners(birth=20))
    found = {round(point.densities["alive"], 4): point.stable for point in equations.equilibria()}
    assert found == {0: True, 0.0528: False, 0.9472: True}
    assert equations.equilibrium().densities["alive"] == pytest.approx(0.5 + 0.2**0.5)


@pytest.mark.parametrize(("method", "noise"), [("mean_field", 1 / 6), ("pair", 5 / 37)])
def test_a_majority_vote_has_a_pitchfork(method, noise):
    diagram = branches(Majority(), "noise", (0.02, 0.4), method, points=12)
    assert [(one["value"], one["kind"]) for one in diagram.attrs["bifurcations"]] == [
        (pytest.approx(noise), "pitchfork")
    ]
    assert list(diagram.columns) == ["branch", "value_", "value", "stable", "stable_"]
    assert sorted(diagram.loc[diagram["value_"] == 0.02, "stable_"]) == [False, True, True]


@pytest.mark.parametrize("seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 20))])
def test_random_systems_have_the_roots_and_folds_of_their_polynomials(seed):
    births, deaths = np.exp(np.random.default_rng(seed).normal([[-4, -1, 0, 1, 2], [2, 1, 0, -1, -2]], 2))

    class Random(LatticeSystem):
        states = ("empty", "alive")
        scale: float = 1

        def events(self):
            yield SiteEvent("birth", "empty", "alive", lambda near: self.scale * births[near["alive"]])
            yield SiteEvent("death", "alive", "empty", lambda near: deaths[near["alive"]])

    chances = [comb(4, alive) * X**alive * (1 - X) ** (4 - alive) for alive in range(5)]
    gain = (1 - X) * sum(chance * rate for chance, rate in zip(chances, births, strict=True))
    loss = X * sum(chance * rate for chance, rate in zip(chances, deaths, strict=True))
    folds = sorted(loss(x) / gain(x) for x in real_roots(loss.deriv() * gain - gain.deriv() * loss))
    for scale in (1, *(fold * side for fold in folds for side in (0.9999, 1.0001))):
        found = sorted(point.densities["alive"] for point in approximate(Random(scale=scale)).equilibria())
        assert found == pytest.approx(real_roots(scale * gain - loss), rel=1e-6)
    expected = [[pytest.approx(fold, rel=1e-6), "fold"] for fold in folds if 0.01 < fold < 100]
    assert listed(bifurcations(Random(), "scale", (0.01, 100))) == expected


def test_a_closed_loop_of_equilibria_is_found_and_followed_once():
    class Island(Partners):
        place: float = 0

        def events(self):
            yield from Partners(birth=5 - self.place**2).events()

    diagram = branches(Island(), "place", (-2, 2), points=12)
    assert [one["value"] for one in diagram.attrs["bifurcations"]] == pytest.approx([-1, 1])
    assert diagram["branch"].max() == 1


def test_an_outbreak_needs_the_susceptibles_of_its_start():
    with pytest.warns(ModelWarning, match="whole line of equilibria"):
        found = bifurcations(Outbreak(), "infection", (0.5, 5))
    assert listed(found) == [[pytest.approx(1 / 0.999), "transcritical"]]
    spared = brentq(lambda share: share - 0.999 * np.exp(-2 * (1 - share)), 0, 0.5)
    assert approximate(Outbreak()).equilibrium().densities["susceptible"] == pytest.approx(spared, abs=1e-6)


def test_what_is_conserved_keeps_its_start_and_is_no_instability():
    assert listed(bifurcations(Walkers(), "infection", (0.5, 6))) == [[pytest.approx(2), "transcritical"]]
    point = approximate(Walkers()).equilibrium()
    assert point.stable and point.densities.tolist() == pytest.approx([0.5, 0.25, 0.25])
    crowded = approximate(Walkers(), "pair").attractor({"healthy": 0.7, "ill": 0.1}).point
    assert crowded.stable and crowded.densities["empty"] == pytest.approx(0.2)


@pytest.mark.parametrize("system", [Outbreak(), Voters()])
def test_the_correlation_closure_says_why_it_has_no_equilibrium(system):
    with pytest.raises(SolverError, match="nothing pulls a density back"):
        approximate(system, "correlation").equilibrium()


@pytest.mark.parametrize(
    ("system", "method"), [(Killers(), "mean_field"), (Circle(), "pair"), (MixedKillers(), "block")]
)
@pytest.mark.slow
def test_a_heteroclinic_cycle_has_no_mean(system, method):
    reached = approximate(system, method).attractor()
    assert reached.kind == "heteroclinic" and reached.mean.isna().all() and np.isnan(reached.period)


@pytest.mark.parametrize("starvation", [0.05, 1.4312709030100335, 1.902010983643477])
def test_a_predator_that_cannot_keep_up_leaves_the_preys_own_invasion_rate(starvation):
    # Rare prey grow at β(1 − q), where the share of prey beside a prey settles at q = β / 2(β + 6ν) = 1/38.
    empty = approximate(PredatorPreySystem(starvation=starvation), "pair").classify(np.eye(6)[0])
    assert empty.eigenvalues.real.max() == pytest.approx(37 / 38 / 3, rel=1e-6)


def test_neither_a_neutral_cycle_nor_a_lone_survivor_is_heteroclinic():
    assert approximate(Circle()).attractor().mean.tolist() == pytest.approx([0.25, 0.25, 0.5], abs=1e-4)
    assert approximate(Killers()).attractor({"a": 0.3, "b": 0.3, "c": 0}).mean["a"] == pytest.approx(1)


@pytest.mark.slow
def test_the_forest_is_bistable_between_its_threshold_and_its_fold():
    diagram = branches(ForestGaps(), "windthrow", (0.1, 0.25), "pair", points=20)
    threshold, fold = diagram.attrs["bifurcations"]
    assert (threshold["kind"], threshold["value"], fold["kind"]) == ("transcritical", pytest.approx(0.2 - 0.01), "fold")
    assert stable_counts(diagram, "value", [0.18, 0.2, 0.21]) == [1, 2, 1]
    sides = [approximate(ForestGaps(windthrow=fold["value"] + step), "pair").attractor() for step in (-1e-3, 1e-3)]
    assert sides[0].mean["tree"] > fold["densities"]["tree"] and sides[1].mean["tree"] < 1e-6


def test_the_drylands_are_bistable_above_their_fold():
    def establishment(plant):
        recovery = 0.01 + 0.9 * plant
        return 0.2 * plant + (0.05 + 0.1 * (1 - plant)) * (recovery + 0.1) / (recovery * (1 - plant))

    diagram = branches(Drylands(), "establishment", (0.1, 2), points=12)
    fold = minimize_scalar(establishment, bounds=(0, 0.9)).fun
    assert [(one["value"], one["kind"]) for one in diagram.attrs["bifurcations"]] == [
        (pytest.approx(fold), "fold"),
        (pytest.approx(establishment(0)), "transcritical"),
    ]
    assert stable_counts(diagram, "value", [0.25, 0.4, 1.6, 1.7]) == [1, 2, 2, 1]


def test_a_method_that_only_follows_says_what_it_misses():
    with pytest.warns(ModelWarning, match="saddles and further branches are missing"):
        diagram = branches(ContactSystem(), "birth", (3, 4), "correlation", points=3)
    assert diagram["value"].tolist() == [3, 3.5, 4] and diagram["stable"].all()


def test_a_map_with_formulas_has_its_unstable_branch_too():
    diagram = branches(StageSystem(), "fecundity", (5, 20), points=16)
    empty = diagram[diagram["adults"] == 0]
    assert len(empty) == 16 and (empty["stable"] == (empty["value"] < 9.9)).all() and diagram["branch"].max() == 1


def test_the_diagram_is_drawn_on_given_axes():
    diagram, axes = branches(Partners(), "birth", (2, 10), points=8), Figure().subplots()
    assert plot_branches(diagram, axes=axes) is axes.figure and (axes.get_xlabel(), axes.get_ylabel()) == (
        "birth",
        "alive",
    )
    lines = {line.get_label(): line for line in axes.lines}
    assert np.nanmax(lines["not stable"].get_ydata()) == pytest.approx(0.5)
    assert lines["fold"].get_xydata().tolist() == [pytest.approx([4, 0.5])]
    with pytest.raises(InputError, match="Did you mean 'alive'"):
        plot_branches(diagram, "alve")
