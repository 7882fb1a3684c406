"""What the fast engine of metapopulations promises beside exactness."""

import copy
import json
import pickle

import numpy as np
import pytest
from counts_in_patches.exactness import forced, system_of
from scipy import stats

from mesa_ecology import run
from mesa_ecology.models import MetapopulationModel, PatchMigration
from mesa_ecology.spaces.metapopulation import engine
from mesa_ecology.spaces.metapopulation.explosions import require_bounded_growth
from mesa_ecology.spaces.metapopulation.kernels.attempts import run_steps
from mesa_ecology.systems import LocalEvent, Move
from mesa_ecology.systems.errors import InputError
from mesa_ecology.systems.memory import TooLargeError


def fast(*events, states=("a",), one_per_patch=False, **keywords):
    return MetapopulationModel(system_of(states, events, one_per_patch), engine="fast", rng=1, **keywords)


def breed(rate):
    return LocalEvent("breed", "a", ("a", "a"), rate)


def die(rate):
    return LocalEvent("die", "a", (), rate)


def rows(model):
    return model.datacollector.get_model_vars_dataframe()


BUSY = (
    breed(lambda here: 1.5 + np.sin(here.time)),
    die(lambda here: here.density["a"] + 0.2 * here.overall["a"] + 1e-3 * here.linked["a"]),
    Move("roam", "a", 0.5, lambda there: 1 / (1 + there.density["a"])),
)
SIMPLE = (breed(1), die(lambda here: here.density["a"]), Move("roam", "a", 0.5))


@pytest.mark.parametrize(
    ("events", "places"),
    [
        (BUSY, {"area": 3000}),
        (BUSY, {"patches": 3, "area": 300}),
        (BUSY, {"size": (12,), "area": 3}),
        (SIMPLE, {"size": (50, 50), "area": 2, "initial": {"a": 0.01}}),
    ],
)
def test_a_seed_gives_the_same_rows_however_the_run_is_cut(events, places, monkeypatch):
    whole, stepped, paused = (fast(*events, **places) for _ in range(3))
    whole.run_for(20)
    for _ in range(20):
        stepped.step()
        stepped._engine.restore(stepped._engine.snapshot())
    monkeypatch.setattr(engine, "_EFFORT_PER_CALL", 400)
    paused.run_for(9)
    paused = copy.deepcopy(paused)
    paused.run_for(11)
    assert rows(whole).equals(rows(stepped)) and rows(whole).equals(rows(paused))
    assert rows(whole)["a"].nunique() > 5
    assert whole.observed == {"time": 20, **engine.EngineInPlaces.observe(whole._engine)}


def test_a_pickled_model_goes_on_alike():
    model = PatchMigration(shares=0.1, birth=10, engine="fast", rng=1)
    model.run_for(3)
    twin = pickle.loads(pickle.dumps(model))
    for either in (model, twin):
        either.run_for(10)
    assert rows(model).equals(rows(twin))


def test_new_systems_compile_nothing():
    for events, places in [(BUSY, {}), (SIMPLE, {"size": 4}), (BUSY, {"patches": 30, "area": 5}), ((), {})]:
        fast(*events, **places).run_for(9)
    assert len(run_steps.signatures) == 1


@pytest.mark.parametrize("places", [{}, {"patches": 2}, {"patches": 20}])
@pytest.mark.parametrize(
    ("event", "message"),
    [
        (die(lambda here: 1e-3 * (30.5 - here["a"])), r"'die': its rate is -0.0005 when here\['a'\] is 31"),
        (die(lambda here: 0.01 * np.sqrt(30 - here["a"])), "'die': its rate is nan"),
        (die(lambda here: 0.001 / abs(30 - here["a"])), "'die': its rate is inf"),
        (die(lambda here: 0.1 * (2.5 - here.time)), "'die': its rate is -"),
        (die(lambda here: 0.1 * (3 - here.overall["a"])), "'die': its rate is -"),
        (die(lambda here: 0.1 * np.sqrt(2.3 - here.time)), "'die': its rate is nan"),
        (die(lambda here: 1e-9 / abs(here.time - 2.3)), "'die': no bound"),
    ],
)
def test_a_rate_that_goes_wrong_stops_the_run_and_keeps_its_rows(event, message, places):
    model = fast(LocalEvent("arrive", (), "a", 0.5), event, area=10, initial={"a": 0}, **places)
    with pytest.raises(InputError, match=message):
        model.run_for(100)
    assert len(rows(model)) > 2 and rows(model)["time"].tolist() == list(range(len(rows(model))))


def test_a_chance_that_counts_take_past_one_stops_the_run():
    model = fast(Move("roam", "a", 1, lambda there: there["a"] / 14), patches=2, area=10)
    with pytest.raises(InputError, match=r"'roam': its chance of settling is 1.07"):
        model.run_for(1000)


@pytest.mark.parametrize("patches", [2, 20])
def test_a_chance_that_passes_one_stops_the_run(patches):
    model = fast(Move("roam", "a", 1, lambda there: there.time / 3), patches=patches, area=10)
    with pytest.raises(InputError, match=r"'roam': its chance of settling is 1"):
        model.run_for(10)
    assert len(rows(model)) == 4


@pytest.mark.parametrize("places", [{}, {"patches": 2}, {"patches": 20}])
def test_a_rate_need_not_be_finite_where_nobody_can_go(places):
    events = [breed(lambda here: 5 * (here["a"] < 9)), die(lambda here: 1 / (10 - here["a"]) / here.overall["a"])]
    model = fast(*events, area=5, **places)
    model.run_for(50)
    assert model.states.max() == 9


@pytest.mark.parametrize(
    ("rate", "places", "message"),
    [
        (1, {}, "'a' explodes"),
        (lambda here: 0.1 * here.density["a"], {}, "'a' explodes"),
        (lambda here: 0.01 * np.exp(here["a"]), {"area": 1}, "'breed' happens over"),
        pytest.param(1, {"patches": 50}, "'a' explodes", marks=pytest.mark.slow),
    ],
)
def test_a_population_that_explodes_stops_and_keeps_its_rows(rate, places, message):
    model = fast(breed(rate), **places)
    with pytest.raises(TooLargeError, match=message):
        model.run_for(1000)
    assert len(rows(model)) > 2 and rows(model)["a"].is_monotonic_increasing


def test_growth_that_fast_moves_hide_from_the_equations_is_found_too():
    engine = fast(breed(0.1), Move("roam", "a", 1e4), patches=2)._engine
    with pytest.raises(TooLargeError, match="'a' explodes"):
        require_bounded_growth(engine.rules, engine.places, np.array([[10**7], [3 * 10**7]]), 0.0)


@pytest.mark.parametrize("places", [{"area": 1e4}, {"patches": 20, "area": 500}])
def test_a_root_may_be_taken_where_its_branch_is_not_chosen(places):
    model = fast(die(lambda here: np.where(here.time > 0.3, np.sqrt(here.time - 0.3), 0)), **places)
    model.step()
    assert stats.binomtest(model.states.sum(), 10_000, np.exp(-2 / 3 * 0.7**1.5)).pvalue > 1e-4


@pytest.mark.parametrize(("name", "is_new"), [("patches", True), ("competition", True), ("contact", False)])
def test_a_rerun_of_the_papers_patches_from_the_second_release_says_that_it_is_new(name, is_new, tmp_path, recwarn):
    run(name, engine="fast", until=3, methods=(), out=tmp_path)
    record = json.loads((tmp_path / "run.json").read_text())
    run(tmp_path / "run.json")
    assert not any("new run" in str(warning.message) for warning in recwarn)
    (tmp_path / "run.json").write_text(json.dumps(record | {"versions": {"mesa-ecology": "0.2.0"}}))
    run(tmp_path / "run.json")
    assert any("new run" in str(warning.message) for warning in recwarn) == is_new


def test_growth_to_a_huge_but_steady_population_is_not_refused():
    model = fast(breed(lambda here: 4 * (1 - here.density["a"])), area=3e7, initial={"a": 1e-6})
    model.run_for(12)
    assert model.states.item() == 3e7


def test_huge_counts_change_by_single_individuals():
    model = fast(die(1e-9), area=1e13)
    model.run_for(10)
    assert abs(1e13 - model.states.item() - 1e5) < 4 * 1e5**0.5
    assert model._engine.attempts_per_step() == pytest.approx(1e4)


@pytest.mark.parametrize("path", ["apart", "sums and blocks"])
def test_nobody_colonises_once_all_sources_are_gone(path):
    weights = np.zeros((41, 41))
    weights[1:, 0] = 0.1 * np.pi ** -np.arange(40.0)
    events = [
        LocalEvent("colonise", "empty", "held", lambda here: 1e9 * (here.linked["held"] > 0) * (here.time > 0.9)),
        LocalEvent("leave", "held", "gone", 40),
    ]
    start = np.eye(3)[[0] + [1] * 40]
    with forced(path):
        model = fast(*events, states=("empty", "held", "gone"), one_per_patch=True, links=weights, initial=start)
    model.step()
    assert model.states.sum(axis=0).tolist() == [1, 0, 40]


def test_patches_of_very_different_sizes_each_keep_their_own_law():
    areas = np.tile(10.0 ** np.arange(-2, 4), 200)
    model = fast(LocalEvent("arrive", (), "a", 2), die(1), patches={"area": areas}, initial={"a": 0})
    model.step()
    totals, means = model.states.reshape(200, -1).sum(axis=0), 400 * areas[:6] * (1 - np.exp(-1))
    assert stats.chi2.sf(((totals - means) ** 2 / means).sum(), 6) > 1e-4


@pytest.mark.parametrize("seen", ["overall", "linked"])
def test_a_few_among_very_many_places_do_not_make_each_event_visit_all(seen, monkeypatch):
    places, calls = 20_000, []
    events = [
        LocalEvent("catch", "s", "i", lambda here: 100 * getattr(here, seen)["i"] + 300 / places),
        LocalEvent("heal", "i", "s", 200),
    ]
    model = fast(*events, states=("s", "i"), one_per_patch=True, patches=places, initial={"i": 0})
    monkeypatch.setattr(engine, "run_steps", lambda *given: calls.append(1) or run_steps(*given))
    model.step()  # some 1,200 events
    assert len(calls) == 1 and model._engine._run["effort"] < 40 * places


def _random_function(rng, depth):
    if not depth:
        state, scale, shift = rng.choice(["a", "b"]), rng.choice([-0.1, 0.02, 0.3]), rng.choice([0, -1, 1.5])
        return (
            (lambda here: shift + scale * here[state]) if rng.random() < 0.8 else lambda here: 2 * shift + 0 * here["a"]
        )
    names = "exp expm1 log log1p sqrt sin cos tanh arctan floor absolute square reciprocal where "
    name = rng.choice((names + "add subtract multiply divide power minimum maximum remainder less less_equal").split())
    parts = [_random_function(rng, rng.integers(depth)) for _ in range(getattr(getattr(np, name), "nin", 3))]
    return lambda here: 1.0 * getattr(np, name)(*(part(here) for part in parts))


def test_the_bounds_of_random_rates_hold_throughout_their_ranges():
    rng, checked = np.random.default_rng(1), 0
    for _ in range(150):
        function = _random_function(rng, 3)

        def rate(here, function=function):
            with np.errstate(all="ignore"):
                value = function(here)
                return 1e-9 * (2 + np.where(abs(value) < 1e9, np.arctan(value), 0))

        model = fast(die(rate), states=("a", "b"), patches=12, initial=rng.integers(1, 60, (12, 2)))
        model._engine.advance()
        own = model._engine._compiled.layout.own
        for row in model._engine._work.rows[: 12 * (not model._engine._compiled.layout.direct)]:
            a, b = np.meshgrid(np.arange(row[1], row[2] + 1), np.arange(row[4], row[5] + 1))
            rates = a * rate({"a": a, "b": b})
            assert row[own + 3] * (1 - 1e-9) <= rates.min() and rates.max() <= row[own + 2] * (1 + 1e-9)
            checked += a.size > 1
    assert checked > 1200


def test_a_walker_on_a_large_empty_ring_takes_its_steps():
    start = np.zeros(200_000)
    start[100_000] = 400
    model = fast(Move("roam", "a", 5), size=(200_000,), initial=start)
    model.run_for(20)
    assert stats.chi2.cdf(model.states[:, 0] @ (np.arange(200_000) - 1e5) ** 2 / 100, 400) == pytest.approx(
        0.5, abs=0.4999
    )
