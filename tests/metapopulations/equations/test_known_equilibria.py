"""The equations of stated metapopulations give the values that the textbooks do."""

import networkx as nx
import numpy as np
import pytest
from stated_systems import FIVE, Logistic, Network, Outbreak, QuasiCycles, Rosenzweig, Tilman, stated

from mesa_ecology import (
    CompetitionSystem,
    InputError,
    LocalEvent,
    Move,
    PatchSystem,
    SolverError,
    approximate,
    bifurcations,
    branches,
    stability_map,
)


def printed(values):
    return pytest.approx(values, abs=5e-7)


def test_quasi_cycles_rest_at_a_stable_focus():
    point = approximate(QuasiCycles()).equilibrium()
    assert point.densities.tolist() == printed([0.4, 0.533333])
    assert point.stable
    assert sorted(point.eigenvalues, key=np.imag) == pytest.approx([-0.1 - 0.31**0.5 * 1j, -0.1 + 0.31**0.5 * 1j])


def test_five_patches_have_the_known_capacity_and_occupancies():
    equations = approximate(Network(), "ode", patches=FIVE)
    assert equations.reproduction_number() * 0.4 / 0.5 == printed(2.057681)
    occupied = equations.by_place()["occupied"]
    assert occupied[list("abcde")].tolist() == printed([0.453291, 0.654187, 0.410069, 0.661083, 0.481709])
    assert equations.solve_by_place([0, 200]).loc[200, "occupied"].tolist() == printed(occupied.tolist())


def test_a_removed_patch_counts_as_one_that_was_never_there():
    removed = approximate(Network(), patches=FIVE, remove_patches="c").by_place()
    assert removed.loc["c"].isna().all()
    assert removed.dropna().to_numpy() == pytest.approx(approximate(Network(), patches=FIVE.drop(2)).by_place())


def test_tilmans_species_coexist():
    assert approximate(Tilman()).equilibrium().densities.tolist()[1:] == printed([0.2, 0.383333, 0.176667])


def test_the_final_size_of_an_epidemic_in_equal_towns():
    assert approximate(Outbreak(), patches=3).equilibrium().densities["R"] == printed(0.796812)


def test_growth_when_rare_of_a_source_and_a_sink():
    equations = approximate(Logistic(birth=1), patches=2, layers={"death": np.array([0.3, 1.3])})
    assert equations.growth_when_rare() == printed(0.538516)


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1, 1e-6, 1e6])
def test_enrichment_brings_predators_and_then_a_hopf_point(unit):
    start = {"prey": 0.5 * unit, "predator": 0.2 * unit}
    found = bifurcations(Rosenzweig(unit=unit), "capacity", (0.2, 3), initial=start, points=12)
    assert found["kind"].tolist() == ["transcritical", "hopf"]
    assert found["value"].tolist() == printed([0.5, 0.5 + 2 * 0.5])


@pytest.mark.slow
def test_branches_along_a_layer_and_with_a_given_total():
    frame = branches(Logistic(), "layers[death]", (0.5, 2), patches=2, points=8)
    assert [one["value"] for one in frame.attrs["bifurcations"]] == printed([1.5])
    alive = frame[frame["vole"] > 0]
    assert alive["vole"].to_numpy() == pytest.approx(1.5 - alive["value"].to_numpy(), abs=1e-7)
    found = bifurcations(Outbreak(waning=0.5), "contact", (0.1, 1), initial={"S": 3, "I": 1}, points=8)
    assert found["value"].tolist() == printed([1 / 4])


def test_a_stability_map_marks_extinction_rest_and_cycles():
    frame = stability_map(Rosenzweig(), {"capacity": [0.4, 1, 2], "half": [0.5]})
    assert frame["outcome"].tolist() == ["extinction", "stable", "unstable"]


@pytest.mark.parametrize("capacity", [1e-6, 1e6])
def test_densities_may_be_of_any_order_whatever_the_start(capacity):
    equations = approximate(Logistic(capacity=capacity), patches=2)
    assert equations.equilibrium().densities["vole"] == pytest.approx(capacity / 2, rel=1e-9)
    assert equations.attractor().mean["vole"] == pytest.approx(capacity / 2, rel=1e-9)


def test_moves_alone_keep_the_total_of_each_group_of_patches():
    links = np.array([[0, 1, 0, 0], [3, 0, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]])
    wanderers = stated(("vole",), *list(Logistic().events())[-1:])
    equations = approximate(wanderers, links=links, area=1, initial=np.array([8, 0, 0, 2]))
    assert equations.by_place()["vole"].tolist() == pytest.approx([6, 2, 1, 1])
    assert sorted(equations.equilibrium().eigenvalues) == pytest.approx([-0.8, -0.4])


def test_settlers_stay_where_the_time_course_leaves_them_once_nobody_moves():
    settle = LocalEvent("settle", "larva", "adult", rate=lambda here: here.density["larva"] + 1)
    system = stated(("larva", "adult"), settle, Move("drift", "larva", rate=1))
    equations = approximate(system, patches=2, area=1, initial=np.array([[5, 0], [0, 0]]))
    expected = equations.solve_by_place([60]).loc[60, "adult"].tolist()
    assert equations.by_place()["adult"].tolist() == pytest.approx(expected, rel=1e-6)


def test_an_endemic_state_depends_on_the_hosts_at_the_start():
    point = approximate(Outbreak(waning=1), patches=2).equilibrium(initial={"S": 4, "I": 0.5})
    assert point.densities.tolist() == pytest.approx([0.5, 2, 2])


def test_a_patch_that_no_link_reaches_is_empty_at_equilibrium():
    graph = nx.complete_graph(3)
    graph.add_node(3)
    assert approximate(Network(), links=graph).by_place()["occupied"].tolist() == pytest.approx([0.6, 0.6, 0.6, 0])


def test_a_population_spreads_from_one_cell_to_the_far_end_of_a_line():
    start = np.zeros(60)
    start[0] = 1
    densities = approximate(Logistic(), size=(60,), boundary="closed", initial=start).solve_by_place([400])
    assert densities.loc[400, "vole"].iloc[40:50].tolist() == pytest.approx([0.5] * 10, rel=1e-4)


def test_immigrants_keep_a_population_that_cannot_be_rare():
    system = stated(("a",), LocalEvent("arrive", (), "a", 3), LocalEvent("die", "a", (), 2), start={"a": 0})
    equations = approximate(system, area=7)
    assert equations.solve([1])["a"][0] == pytest.approx(1.5 * (1 - np.exp(-2)), rel=1e-7)
    assert [point.densities["a"] for point in equations.equilibria()] == pytest.approx([1.5])
    with pytest.raises(InputError, match="arrive from outside"):
        equations.growth_when_rare()


def test_an_event_stops_when_those_that_it_uses_up_run_out():
    eat = LocalEvent("eat", ("fox", "hen"), ("fox", "egg"), rate=1)
    system = stated(("fox", "hen", "egg"), eat, start={"fox": 1, "hen": 2})
    course = approximate(system).solve([1, 1.9, 5])
    assert course["hen"].tolist() == pytest.approx([1, 0.1, 0], abs=1e-6)
    assert course["egg"].tolist() == pytest.approx([1, 1.9, 2], abs=1e-6)


def test_such_an_event_is_limited_by_the_supply_but_not_while_its_actor_is_rare():
    system = stated(
        ("fox", "hen"),
        LocalEvent("hatch", (), "hen", rate=3),
        LocalEvent("age", "hen", (), rate=1),
        LocalEvent("eat", ("fox", "hen"), ("fox", "fox"), rate=2),
        LocalEvent("die", "fox", (), rate=0.5),
    )
    equations = approximate(system)
    assert equations.attractor().mean.tolist() == pytest.approx([6, 0], abs=1e-6)
    assert equations.equilibrium().densities.tolist() == pytest.approx([6, 0], abs=1e-6)
    assert (equations.growth_when_rare(), equations.reproduction_number()) == pytest.approx((1.5, 4))


def test_a_density_comes_to_rest_on_the_threshold_of_a_rate():
    cull = LocalEvent("cull", "a", (), rate=lambda here: np.where(here.density["a"] > 2, 3, 0))
    equations = approximate(stated(("a",), LocalEvent("breed", "a", ("a", "a"), 1), cull))
    assert equations.attractor().mean["a"] == pytest.approx(2, rel=1e-5)
    assert equations.equilibrium().densities["a"] == pytest.approx(2, rel=1e-5)


def test_an_allee_effect_has_three_equilibria_and_two_outcomes():
    breed = LocalEvent("breed", "a", ("a", "a"), rate=lambda here: 4 * here.density["a"])
    die = LocalEvent("die", "a", (), rate=lambda here: 3 + here.density["a"] ** 2)
    equations = approximate(stated(("a",), breed, die, start={"a": 0.5}))
    found = sorted((round(point.densities["a"], 8), point.stable) for point in equations.equilibria())
    assert found == [(0, True), (1, False), (3, True)]
    assert equations.equilibrium().densities["a"] == pytest.approx(3)
    assert [equations.attractor({"a": one}).mean["a"] for one in (0.99, 1.01)] == pytest.approx([0, 3])


@pytest.mark.parametrize("rate", [1, lambda here: here.density["a"]], ids=["exponentially", "in a finite time"])
def test_a_population_that_explodes_is_said_to(rate):
    equations = approximate(stated(("a",), LocalEvent("breed", "a", ("a", "a"), rate)))
    for ask in (lambda: equations.solve([1000]), equations.attractor, equations.equilibrium):
        with pytest.raises(SolverError, match="explodes: the density of a"):
            ask()


def test_a_negative_rate_is_named():
    system = stated(("a",), LocalEvent("breed", "a", ("a", "a"), lambda here: 1 - here.density["a"]))
    with pytest.raises(InputError, match="'breed'"):
        approximate(system).solve([1], {"a": 2})
    assert approximate(system).attractor({"a": 0.1}).mean["a"] == pytest.approx(1)


def test_seasons_lead_to_the_periodic_orbit_of_the_closed_form():
    arrive = LocalEvent("arrive", (), "a", rate=lambda here: 2 + np.sin(here.time))
    equations = approximate(stated(("a",), arrive, LocalEvent("die", "a", (), 1)), patches=2)
    times = np.array([40, 2000.3, 5000.7])
    assert equations.solve(times)["a"].to_numpy() == pytest.approx(2 + (np.sin(times) - np.cos(times)) / 2, rel=1e-6)
    orbit = equations.attractor()
    assert (orbit.kind, orbit.period) == ("cycle", pytest.approx(2 * np.pi))
    assert (orbit.mean["a"], orbit.high["a"]) == pytest.approx((2, 2 + 0.5**0.5), rel=1e-5)
    with pytest.raises(InputError, match="no equilibrium"):
        equations.equilibrium()


def test_a_short_season_is_not_stepped_over():
    pulse = LocalEvent("arrive", (), "a", rate=lambda here: np.where(here.time % 10 > 9.99, 100, 0))
    assert approximate(stated(("a",), pulse, start={"a": 0})).solve([35])["a"][0] == pytest.approx(3, rel=1e-6)


def test_r0_of_an_epidemic_counts_the_exposed_who_survive():
    system = stated(
        ("S", "E", "I", "R"),
        LocalEvent("birth", (), "S", rate=0.2),
        LocalEvent("infect", "S", "E", rate=lambda here: 3 * here.density["I"]),
        LocalEvent("sicken", "E", "I", rate=0.4),
        LocalEvent("recover", "I", "R", rate=0.9),
        *(LocalEvent(f"{state} dies", state, (), rate=0.1) for state in "SEIR"),
    )
    equations = approximate(system)
    assert equations.reproduction_number() == pytest.approx(3 * 2 * (0.4 / 0.5) / 1.0)
    assert equations.reproduction_number("I") == equations.reproduction_number()
    assert equations.growth_when_rare() == pytest.approx(np.linalg.eigvals([[-0.5, 6], [0.4, -1]]).max())


def test_r0_of_a_closed_epidemic_counts_all_hosts_as_susceptible():
    assert approximate(Outbreak(), patches=3, initial={"S": 0.9, "I": 0.1}).reproduction_number() == pytest.approx(2)
    start = np.array([[0, 1], [1, 0], [1, 0], [1, 0], [1, 0]])
    on_a_star = approximate(Network(), links=nx.star_graph(4), initial=start)
    assert on_a_star.reproduction_number() == pytest.approx(0.5 * 2 / 0.4)


def test_predators_invade_the_preys_own_equilibrium_and_must_be_named():
    equations = approximate(QuasiCycles())
    assert (equations.growth_when_rare("predator"), equations.reproduction_number("predator")) == pytest.approx(
        (1.6, 5)
    )
    assert equations.growth_when_rare("prey") == pytest.approx(1)
    with pytest.raises(InputError, match="'prey' or 'predator'"):
        equations.reproduction_number()
    with pytest.raises(InputError, match="predator"):
        equations.reproduction_number("predators")


def test_the_papers_equations_take_a_start_and_have_a_reproduction_number():
    alone = approximate(PatchSystem(shares=1, birth=0.9, death=0.3), initial=0.25)
    assert alone.reproduction_number() == pytest.approx(3)
    assert alone.solve([0])["patch_1"][0] == 0.25
    lottery = approximate(CompetitionSystem())
    assert lottery.growth_when_rare("species_1") == pytest.approx(lottery.invasion_rates()["species_1"])
    assert approximate(CompetitionSystem(dispersal=1)).growth_when_rare() == np.inf


def test_a_subclass_of_a_papers_system_gets_the_equations_of_its_own_events():
    class Harvested(PatchSystem):
        def events(self):
            yield from super().events()
            yield LocalEvent("harvest", "resident", (), rate=0.1)

    expected = approximate(PatchSystem(death=0.3)).equilibrium().densities
    assert approximate(Harvested(death=0.2)).equilibrium().densities.to_dict() == pytest.approx(expected.to_dict())


def test_an_unknown_option_is_refused():
    with pytest.raises(InputError, match="patches"):
        approximate(Logistic(), patchs=3)
