"""The block closure against its own limits, exact results, and a separate implementation without symmetries."""

from typing import ClassVar

import numpy as np
import pytest

from mesa_ecology import (
    LatticeModel,
    LatticeSystem,
    Mixing,
    PairEvent,
    Reach,
    SiteEvent,
    approximate,
    bifurcations,
    compare,
)
from mesa_ecology.approximations.blocks.layout import layout_of
from mesa_ecology.systems import ContactSystem, PredatorPreySystem
from mesa_ecology.systems.errors import InputError
from mesa_ecology.systems.library.clonal_plant import ClonalPlant
from mesa_ecology.systems.library.epidemic import Epidemic
from mesa_ecology.systems.library.life import Life

LATTICES = ["ring", "square", "moore", "hex", "cubic"]


def system_of(events, states=("empty", "plant"), environment=None, **keywords):
    body = {"states": states, "events": lambda self: iter(events)}
    return type("Rules", (LatticeSystem,), body | ({"environment": environment} if environment else {}))(**keywords)


def random_system(seed, lattice):
    rng, states = np.random.default_rng(seed), ("a", "b", "c")

    def rate():
        base, slope, state = rng.random(), rng.random(), states[rng.integers(3)]
        return lambda near: base + slope * near.share[state] ** 2

    def pair():
        return tuple(states[one] for one in rng.integers(3, size=2))

    events = [SiteEvent(f"leave {states[one]}", states[one], states[one - 1], rate=rate()) for one in range(3)]
    events += [PairEvent(f"meet {one}", pair(), pair(), rate=rate()) for one in range(4)]
    return system_of([*events, Mixing(rng.random())], states, lattice=lattice)


@pytest.mark.parametrize(
    ("system", "options", "column", "expected"),
    [
        (ContactSystem(lattice="square", birth=4), {"block": 2}, "occupied", 0.7256),
        (ContactSystem(lattice="square", birth=4), {}, "occupied", 0.7250),
        (ContactSystem(lattice="square", birth=2), {"block": 2}, "occupied", 0.3742),
        (ContactSystem(lattice="square", birth=2), {}, "occupied", 0.3570),
        (ContactSystem(lattice="square", birth=1.7), {}, "occupied", 0.1653),
        (ContactSystem(birth=5), {"block": 4}, "occupied", 0.7324),
        (ContactSystem(birth=3.5), {"block": 8}, "occupied", 0.4729),
        (ContactSystem(birth=3.5), {}, "occupied", 0.4579),
        (Epidemic(), {"block": 2}, "infected", 0.0620),
        (Epidemic(mixing=2), {"block": 2}, "infected", 0.1191),
        (Epidemic(waning=1), {}, "infected", 0.3047),
        pytest.param(Epidemic(), {}, "infected", 0.0481, marks=pytest.mark.slow),
        pytest.param(Epidemic(mixing=0.25), {}, "infected", 0.0787, marks=pytest.mark.slow),
        pytest.param(
            ContactSystem(lattice="square", birth=1.7), {"block": 4}, "occupied", 0.1456, marks=pytest.mark.slow
        ),
    ],
)
def test_equilibria_are_those_of_a_separate_implementation(system, options, column, expected):
    point = approximate(system, "block", **options).equilibrium()
    assert point.densities[column] == pytest.approx(expected, abs=6e-5)
    assert point.stable


def test_the_uncertainty_is_the_change_from_the_smaller_block():
    point = approximate(ContactSystem(lattice="square", birth=2), "block").equilibrium()
    assert point.uncertainty["occupied"] == pytest.approx(0.3742 - 0.3570, abs=1e-4)


def test_the_extrapolation_goes_half_as_far_again_but_not_past_extinction():
    point = approximate(ContactSystem(lattice="square", birth=2), "block").equilibrium()
    assert point.extrapolated["occupied"] == pytest.approx(0.3570 - (0.3742 - 0.3570) / 2, abs=1e-4)
    dying = approximate(ContactSystem(lattice="square", birth=1.56), "block").equilibrium()
    assert dying.densities["occupied"] > 0.005 and dying.extrapolated["occupied"] == pytest.approx(0, abs=1e-12)


@pytest.mark.slow
def test_a_block_is_not_extrapolated_from_a_cycle():
    point = approximate(PredatorPreySystem(conversion=0.3), "block").equilibrium()
    assert point.uncertainty.notna().all() and point.extrapolated.isna().all()


def test_destroyed_habitat_is_within_two_per_cent_of_a_simulation():
    point = approximate(ContactSystem(lattice="square", birth=4), "block", destroyed=0.3).equilibrium()
    assert point.densities["occupied"] == pytest.approx(0.5127, rel=0.02)


@pytest.mark.parametrize(("seed", "destroyed"), [(0, 0), (1, 0), (2, 0.2)])
def test_two_sites_on_a_ring_are_the_pair_approximation(seed, destroyed):
    system = random_system(seed, "ring")
    block, pair = (
        approximate(system, "block", block=2, destroyed=destroyed),
        approximate(system, "pair", destroyed=destroyed),
    )
    np.testing.assert_allclose(block.solve([0.3, 2]), pair.solve([0.3, 2]), rtol=1e-6)
    ours, theirs = block.equilibrium(), pair.equilibrium()
    np.testing.assert_allclose(ours.densities, theirs.densities, rtol=1e-6)
    np.testing.assert_allclose(np.sort(ours.eigenvalues.real), np.sort(theirs.eigenvalues.real), rtol=1e-4)


@pytest.mark.parametrize("lattice", LATTICES)
def test_independent_sites_are_exact(lattice):
    events = [SiteEvent("grow", "empty", "plant", rate=0.3), SiteEvent("die", "plant", "empty", rate=0.2), Mixing(0.5)]
    equations = approximate(system_of(events, lattice=lattice), "block", block=6 if lattice == "ring" else None)
    times = np.array([0, 0.5, 3, 20, 1e4])
    course = equations.solve(times, {"plant": 0})["plant"]
    np.testing.assert_allclose(course, 0.6 * (1 - np.exp(-0.5 * times)), atol=5e-4)
    point = equations.equilibrium()
    assert point.densities["plant"] == pytest.approx(0.6, abs=1e-7)
    assert point.eigenvalues[0] == pytest.approx(-0.5, abs=1e-3)


@pytest.mark.parametrize("lattice", LATTICES)
def test_random_rules_keep_probability_and_start_as_the_mean_field_does(lattice):
    system, densities = random_system(3, lattice), np.array([0.5, 0.3, 0.2])
    side = {"ring": 5, "square": 3, "hex": 3}.get(lattice, 2)
    block, field = approximate(system, "block", block=side), approximate(system, "mean_field")
    start = block.state_of(densities)
    np.testing.assert_allclose(block.kinds_of(block.derivative(start)), field.derivative(densities), atol=1e-12)
    assert block.derivative(np.random.default_rng(0).dirichlet(np.ones(len(start)))).sum() == pytest.approx(
        0, abs=1e-12
    )


@pytest.mark.parametrize(("lattice", "side", "tolerance"), [("ring", 5, 1e-10), ("square", 2, 1e-10), ("hex", 2, 5e-3)])
def test_a_block_agrees_with_itself_shifted(lattice, side, tolerance):
    """On the ring this is exact. In the plane the closure keeps it only as far as symmetry does."""
    equations, layout = approximate(random_system(4, lattice), "block", block=side), layout_of(lattice, side, 3)
    state = equations.carry(equations.begin(None), np.array([1.0]))[1]
    chances = (state / layout.sizes)[layout.pattern_of].reshape((3,) * len(layout.sites))
    row = len(layout.sites) // side
    first, last = chances.sum(axis=tuple(range(row))), chances.sum(axis=tuple(range(-row, 0)))
    np.testing.assert_allclose(first, last, atol=tolerance)


def test_what_the_events_conserve_stays_at_its_start():
    hop = PairEvent("hop", ("plant", "empty"), ("empty", "plant"), rate=lambda near: 0.6 ** near["plant"])
    equations = approximate(system_of([hop]), "block")
    assert equations.solve([30], {"plant": 0.2})["plant"][0] == pytest.approx(0.2, abs=1e-8)
    point = equations.attractor({"plant": 0.2}).point
    assert point.densities["plant"] == pytest.approx(0.2, abs=1e-7)
    assert point.stable


def test_extinction_is_stable_only_below_the_threshold():
    below = approximate(ContactSystem(lattice="square", birth=1.2), "block").equilibrium()
    assert (below.densities["occupied"], below.stable) == (0, True)
    above = approximate(ContactSystem(lattice="square", birth=2), "block").attractor({"occupied": 0}).point
    assert (above.densities["occupied"], above.stable) == (0, False)
    rare = approximate(ContactSystem(lattice="square", birth=2), "block").attractor({"occupied": 1e-6})
    assert rare.mean["occupied"] == pytest.approx(0.3570, abs=1e-4)


@pytest.mark.parametrize("start", [0.02, 0.1, 0.2, 0.9])
def test_a_bistable_system_ends_where_its_time_course_does(start):
    grow = SiteEvent("grow", "empty", "plant", rate=lambda near: 8 * near.overall["plant"] ** 2)
    equations = approximate(system_of([grow, SiteEvent("die", "plant", "empty", rate=1)]), "block")
    saddle, upper = np.sort(np.roots([8, -8, 1]))
    assert equations.attractor({"plant": start}).mean["plant"] == pytest.approx(upper * (start > saddle), abs=1e-6)


@pytest.mark.slow
def test_an_epidemic_without_waning_stops_where_its_time_course_does():
    equations = approximate(Epidemic(waning=0), "block", block=2)
    np.testing.assert_allclose(equations.attractor().mean, equations.solve([300]).iloc[0, 1:], atol=2e-3)


def test_follow_continues_an_equilibrium():
    before, after = (approximate(ClonalPlant(runners=rate), "block") for rate in (1.0, 1.1))
    np.testing.assert_allclose(after.follow(before.equilibrium()).densities, after.equilibrium().densities, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("side", [2, 3])
def test_seasons_are_exact_for_independent_sites(side):
    grow = SiteEvent("grow", "empty", "plant", rate=lambda near: np.where(near.time % 4 < 1, 1.5, 0))
    system = system_of([grow, SiteEvent("die", "plant", "empty", rate=0.5)])
    block, field = approximate(system, "block", block=side), approximate(system, "mean_field")
    np.testing.assert_allclose(block.solve([0.5, 3, 9]), field.solve([0.5, 3, 9]), rtol=3e-3)
    orbit = block.attractor()
    assert (orbit.kind, orbit.period) == ("cycle", pytest.approx(4))
    np.testing.assert_allclose(orbit.mean, field.attractor().mean, rtol=3e-3)


def test_the_map_gives_the_blocks_of_habitat():
    """Every other row is destroyed, which leaves rings with half the birth rate."""
    stripes = np.indices((20, 20))[0] % 2 == 0
    plane = approximate(ContactSystem(lattice="square", birth=10), "block", habitat=stripes).equilibrium()
    ring = approximate(ContactSystem(birth=5), "block", block=3).equilibrium()
    assert plane.densities["occupied"] == pytest.approx(ring.densities["occupied"], rel=1e-6)


def test_each_site_has_its_own_layer_value():
    grow = SiteEvent("grow", "empty", "plant", rate=lambda near: near.layer["rain"])
    system = system_of([grow, SiteEvent("die", "plant", "empty", rate=1)], environment={"rain": 1.0})
    rain = np.where(np.arange(400).reshape(20, 20) < 100, 3.0, 1.0)
    point = approximate(system, "block", layers={"rain": rain}).equilibrium()
    assert point.densities["plant"] == pytest.approx(0.25 * 3 / 4 + 0.75 / 2, rel=1e-6)


@pytest.mark.slow
def test_compare_gives_it_the_runs_habitat():
    model = LatticeModel(ContactSystem(lattice="square", birth=4), size=100, destroyed=0.3, rng=1)
    model.run_for(400)
    row = compare(model, ["block"]).table.iloc[0]
    assert abs(row["occupied_error"]) < 0.04
    assert "ignores" not in row["note"]


class Crowded(LatticeSystem):
    states: ClassVar[tuple[str, ...]] = tuple("abcde")

    def events(self):
        yield SiteEvent("age", "a", "b", rate=1)


@pytest.mark.parametrize(
    ("system", "options", "reason"),
    [
        (Life(), {}, "synchronous"),
        (
            system_of([PairEvent("seed", ("plant", "empty"), ("plant", "plant"), 1, reach=Reach(3))]),
            {},
            "reach further",
        ),
        (Crowded(lattice="cubic"), {}, "limit"),
        (PredatorPreySystem(), {"block": 4}, "block=3 or less"),
        (ContactSystem(), {"block": 1}, "at least 2"),
        (ContactSystem(), {"block": 2.5}, "whole number"),
    ],
)
def test_it_says_what_it_cannot_take(system, options, reason):
    with pytest.raises(InputError, match=reason):
        approximate(system, "block", **options)


@pytest.mark.slow
@pytest.mark.parametrize("destroyed", [0, 0.2])
def test_the_threshold_is_where_the_equilibrium_falls_to_nothing(destroyed):
    system, options = ContactSystem(lattice="square"), {"block": 2, "destroyed": destroyed}
    (threshold,) = bifurcations(system, "birth", (1, 3), "block", **options)["value"]
    near, far = (
        approximate(system.replace(birth=threshold + step), "block", **options).equilibrium().densities["occupied"]
        for step in (0.01, 0.02)
    )
    assert far / near == pytest.approx(2, rel=0.05)
