"""Equations for rules that see overall densities, time, layers and a reach, or that act in synchronous steps."""

import math

import numpy as np
import pytest

from mesa_ecology import InputError, LatticeSystem, PairEvent, SiteEvent, approximate, bifurcations
from mesa_ecology.systems import (
    ClonalPlant,
    ContactSystem,
    Drylands,
    ForestGaps,
    MusselBed,
    PredatorPreySystem,
    Reach,
    parameter,
)

BOTH = pytest.mark.parametrize("method", ["mean_field", "pair"])
SQUARE = Reach(2, shape="square")
BLOCKS = (np.indices((100, 100)) // 10).sum(axis=0) % 2


def rules(*stated, names=("empty", "plant"), **fields):
    class Stated(LatticeSystem):
        states = names
        environment = {"death": 1.0}  # noqa: RUF012

        def events(self):
            return stated

    return Stated(**fields)


def contact(birth, reach=None, **fields):
    seed = PairEvent("seed", ("plant", "empty"), ("plant", "plant"), birth, reach)
    return rules(seed, SiteEvent("die", "plant", "empty", lambda near: near.layer["death"]), **fields)


@pytest.mark.parametrize(
    ("system", "state", "pair", "mean_field"),
    [
        (ForestGaps(), "tree", 0.8213, 0.6667),
        (ForestGaps(windthrow=0.2), "tree", 0.6736, 0),
        (Drylands(), "plant", 0.5453, 0.6266),
        (
            Drylands(establishment=0.6, competition=0.3, death=0.15, grazing=0, regeneration=1e-4),
            "plant",
            0.5186,
            0.5804,
        ),
        (MusselBed(), "mussel", 0.5179, 0.4895),
        (MusselBed(spread=0.9, disturbance=0.01), "mussel", 0.1753, 0.1601),
        (ClonalPlant(), "plant", 0.2749, 0.3333),
        (contact(1.5, SQUARE), "plant", 0.3134, 0.3333),
        (contact(1.5, Reach(10, lambda distance: math.exp(-distance / 2))), "plant", None, 0.3333),
    ],
)
def test_the_published_models_give_their_reference_values(system, state, pair, mean_field):
    for method, value in {"pair": pair, "mean_field": mean_field}.items():
        found = approximate(system, method).attractor({"tree": 0.9} if state == "tree" else None).mean[state]
        assert 0.3134 < found < 1 / 3 if value is None else found == pytest.approx(value, abs=5e-5)


@pytest.mark.parametrize(
    ("death", "pair", "mean_field"),
    [
        (1 + np.random.default_rng(0).permutation(10**6).reshape(1000, -1) % 2, 0.4451, 0.5270),
        (1 + 3 * BLOCKS, 0.3200, 0.3738),
    ],
)
def test_layers_are_labels_whose_shares_are_no_instability(death, pair, mean_field):
    for method, value in {"pair": pair, "mean_field": mean_field}.items():
        point = approximate(contact(0.75), method, layers={"death": death}).equilibrium()
        assert point.densities["plant"] == pytest.approx(value, abs=5e-5) and point.stable


@BOTH
def test_labels_and_ranges_that_make_no_difference_give_the_plain_equations(method):
    class Labelled(PredatorPreySystem):
        environment = {"soil": 0.0}  # noqa: RUF012

        def events(self):
            yield from super().events()
            yield PairEvent("nothing", ("prey", "empty"), ("prey", "empty"), 1.0, SQUARE)

    plain = approximate(PredatorPreySystem(), method).solve([1, 8]).to_numpy()
    stripes = np.indices((12, 12))[0] // 3 % 2
    assert approximate(Labelled(), method, layers={"soil": stripes}).solve([1, 8]).to_numpy() == pytest.approx(plain)


@BOTH
@pytest.mark.parametrize("lattice", ["ring", "hex"])
def test_a_reach_of_one_is_the_neighbours(method, lattice):
    def course(share, rate, reach):
        grow = SiteEvent("grow", "empty", "plant", lambda near: 3 * share(near)["plant"] ** 2)
        kill = PairEvent("kill", ("plant", "plant"), ("empty", "empty"), rate, reach)
        return approximate(rules(grow, kill, lattice=lattice), method, destroyed=0.2).solve([3]).to_numpy()

    by_neighbours = course(lambda near: near.share, lambda near: (0.2 + near.share["empty"]) / near.total, None)
    by_reach = course(lambda near: near.within(Reach(1)), lambda near: 0.2 + near.share["empty"], Reach(1))
    assert by_reach == pytest.approx(by_neighbours)


def test_seeds_that_are_read_in_reach_are_seeds_that_are_sent():
    reach = Reach(4, lambda distance: 1 / distance)
    read = SiteEvent("grow", "empty", "plant", lambda near: 1.5 * near.within(reach)["plant"])
    points = [
        approximate(system, "pair", destroyed=0.1).equilibrium()
        for system in (rules(read, SiteEvent("die", "plant", "empty", 1.0)), contact(1.5, reach))
    ]
    assert points[0].densities["plant"] == pytest.approx(points[1].densities["plant"]) and points[0].stable


@pytest.mark.parametrize(
    ("method", "threshold"), [("mean_field", 1 / 0.7), pytest.param("pair", 4 / (3 * 0.7), marks=pytest.mark.slow)]
)
def test_destroyed_sites_raise_the_threshold(method, threshold):
    found = bifurcations(ContactSystem(lattice="square"), "birth", (1, 3), method, destroyed=0.3, points=4)
    assert found["kind"].tolist() == ["transcritical"] and found["value"][0] == pytest.approx(threshold, rel=1e-4)


@BOTH
def test_a_state_that_cannot_live_on_some_sites_still_has_its_equilibrium(method):
    grow = SiteEvent("grow", "empty", "plant", lambda near: 4 * near.layer["death"] * near.overall["plant"])
    point = approximate(
        rules(grow, SiteEvent("die", "plant", "empty", 1.0)), method, layers={"death": BLOCKS}
    ).equilibrium()
    assert point.densities["plant"] == pytest.approx(0.25) and point.stable


@pytest.mark.parametrize("birth", [0.1, 1.0])
@pytest.mark.slow
def test_many_labels_lead_to_the_equilibrium_that_is_found(birth):
    equations = approximate(contact(birth), "pair", layers={"death": np.indices((20, 20))[0] // 4 + 1})
    point = equations.equilibrium()
    assert point.stable and point.densities["plant"] == pytest.approx(equations.solve([500])["plant"][0], abs=1e-7)


def test_a_continuous_layer_is_binned_and_a_file_is_read(tmp_path):
    np.save(tmp_path / "death.npy", death := np.linspace(0.5, 2, 900).reshape(30, 30))
    system = rules(
        SiteEvent("grow", "empty", "plant", 1.0), SiteEvent("die", "plant", "empty", lambda near: near.layer["death"])
    )
    equations = approximate(system, layers={"death": str(tmp_path / "death.npy")})
    assert equations.remark == "takes the layer death in 8 bins"
    assert equations.equilibrium().densities["plant"] == pytest.approx((1 / (1 + death)).mean(), rel=1e-3)


@BOTH
@pytest.mark.parametrize(
    ("rate", "until", "exposure"),
    [
        (lambda t: 2 * t, 1, 1),
        (lambda t: np.where((t > 50.3) & (t < 50.31), 70, 0), 90, 0.7),
        (lambda t: t % 2 < 0.25, 6, 0.75),
    ],
)
def test_rates_follow_the_time(method, rate, until, exposure):
    equations = approximate(rules(SiteEvent("die", "plant", "empty", lambda near: rate(near.time))), method)
    assert equations.solve([until], {"plant": 1})["plant"][0] == pytest.approx(math.exp(-exposure), rel=1e-6)


@pytest.mark.parametrize(
    ("rate", "period"),
    [
        (lambda t: 2 + np.sin(2 * np.pi * t / 4) * np.cos(np.pi * (t - 1) / 3), 12),
        (lambda t: np.floor(t / 2.5) % 2, 5),
        (lambda t: 2 + np.sin(t) + np.sin(np.pi * t), None),
        (lambda t: 1 + np.sin(t**2), None),
        (lambda t: 2 * t, None),
    ],
)
def test_the_period_is_read_from_the_rates(rate, period):
    equations = approximate(contact(lambda near: rate(near.time)))
    assert equations.forcing.period == period
    with pytest.raises(InputError, match="change with time, so there is no equilibrium"):
        equations.equilibrium()
    if period is None:
        with pytest.raises(InputError, match="no long run"):
            equations.attractor()


@BOTH
def test_a_seasonal_orbit_has_its_closed_form(method):
    grow = SiteEvent("grow", "empty", "plant", lambda near: (1 + np.sin(near.time)) / 2)
    die = SiteEvent("die", "plant", "empty", lambda near: (1 - np.sin(near.time)) / 2)
    orbit = approximate(rules(grow, die), method).attractor()
    assert (orbit.kind, orbit.period) == ("cycle", pytest.approx(math.tau))
    assert [orbit.mean["plant"], orbit.high["plant"]] == pytest.approx([0.5, 0.5 + 0.5 / math.sqrt(2)], rel=1e-5)


@pytest.mark.parametrize("sown", [False, True])
@pytest.mark.slow
def test_a_population_comes_back_from_a_season_that_leaves_almost_none(sown):
    def birth(near):
        return np.where(near.time % 200 < 60, 0, 2 * (1 if sown else near.overall["plant"]))

    system = rules(SiteEvent("grow", "empty", "plant", birth), SiteEvent("die", "plant", "empty", 1.0))
    orbit = approximate(system).attractor()
    assert orbit.kind == "cycle" and orbit.high["plant"] == pytest.approx(2 / 3 if sown else 1 / 2)
    assert 0 < orbit.low["plant"] < 1e-25


class Logistic(LatticeSystem):
    """Its mean field is x → r x (1 − x)."""

    states = ("empty", "plant")
    start = {"plant": 0.3}  # noqa: RUF012
    r: float = parameter(2.5, "growth")

    def events(self):
        def chance(near):
            return self.r * near.overall["plant"] * near.overall["empty"]

        yield SiteEvent("grow", "empty", "plant", chance)
        yield SiteEvent("die", "plant", "empty", lambda near: 1 - chance(near))


@pytest.mark.slow
def test_synchronous_steps_give_a_map():
    system = Logistic(updating="synchronous")
    assert approximate(system).solve([1, 2])["plant"].tolist() == pytest.approx([0.525, 2.5 * 0.525 * 0.475])
    points = approximate(system).equilibria()
    assert [(one.densities["plant"], one.eigenvalues[0]) for one in points] == [
        pytest.approx((0.6, -0.5)),
        pytest.approx((0, 2.5)),
    ]
    assert [one.stable for one in points] == [True, False]
    reached = [approximate(system.replace(r=r)).attractor() for r in (0.9, 2.5, 3.5, 3.9)]
    assert [one.kind for one in reached] == ["equilibrium", "equilibrium", "cycle", "chaos"] and reached[2].period == 4
    found = bifurcations(system, "r", (0.5, 3.3), points=9)
    assert found["kind"].tolist() == ["transcritical", "flip"] and found["value"].tolist() == pytest.approx(
        [1, 3], rel=1e-4
    )
    with pytest.raises(InputError, match=r"at most 1|at least 0"):
        approximate(system.replace(r=5)).solve([3])


def test_the_correlation_closure_takes_overall_densities():
    grow = SiteEvent("grow", "empty", "plant", lambda near: 3 * near.overall["plant"])
    die = SiteEvent("die", "plant", "empty", lambda near: near.layer["death"])
    point = approximate(rules(grow, die), "correlation", layers={"death": 2}).equilibrium()
    assert point.densities["plant"] == pytest.approx(1 / 3) and point.stable
    assert np.real(point.eigenvalues).max() == pytest.approx(-1, rel=1e-3)
    # The simulation gives 0.2703, and the pair equations 0.2749.
    assert abs(approximate(ClonalPlant(), "correlation").equilibrium().densities["plant"] - 0.2703) < 0.0046


@pytest.mark.parametrize(
    ("system", "method", "options", "reason"),
    [
        (contact(1.5, SQUARE), "correlation", {}, "reach further"),
        (contact(lambda near: near.time), "correlation", {}, "change with time"),
        (contact(1.0), "correlation", {"layers": {"death": BLOCKS}}, "a layer differs"),
        (Logistic(updating="synchronous"), "correlation", {}, "synchronous"),
        (Logistic(updating="synchronous"), "pair", {}, "synchronous"),
        (PredatorPreySystem(), "pair_matsuoka", {"destroyed": 0.1}, "no option"),
        (contact(1.0), "pair", {"layers": {"deaht": 1}}, "Did you mean 'death'"),
        (contact(1.0), "pair", {"layers": {"death": BLOCKS}, "habitat": np.ones((3, 3))}, "one shape"),
        (contact(1.0), "pair", {"destroyed": 1}, "no habitable site"),
    ],
)
def test_what_a_method_cannot_take_is_refused_in_words(system, method, options, reason):
    with pytest.raises(InputError, match=reason):
        approximate(system, method, **options)


@BOTH
@pytest.mark.slow
def test_a_long_seasonal_course_keeps_its_phase_and_a_slow_drift_is_not_taken_for_an_orbit(method):
    grow = SiteEvent("grow", "empty", "plant", lambda near: (1 + np.sin(near.time)) / 2)
    die = SiteEvent("die", "plant", "empty", lambda near: (1 - np.sin(near.time)) / 2)
    times = np.arange(0, 20_000, 7.0)
    course = approximate(rules(grow, die), method).solve(times, {"plant": 0.9})["plant"].to_numpy()
    assert course == pytest.approx(0.5 + (np.sin(times) - np.cos(times)) / 4 + 0.65 * np.exp(-times), abs=1e-6)
    fade = SiteEvent("fade", "plant", "empty", lambda near: 1e-7 * (1 + np.sin(near.time)))
    last = approximate(rules(fade), method).solve([0, 1000], {"plant": 0.9})["plant"].iloc[-1]
    assert last == pytest.approx(0.9 * math.exp(-1e-4), abs=1e-6)
