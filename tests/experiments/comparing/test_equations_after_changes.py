import numpy as np
import pytest
from helpers import SMALL_MODELS, data, ran

from mesa_ecology import ContactProcess, InputError, Invasion, PredatorPrey, approximate, compare, run, sweep
from mesa_ecology.experiments.storage.files import png_bytes

pytestmark = pytest.mark.filterwarnings("ignore::mesa_ecology.ComparisonWarning")


def logistic(start, birth, time):
    return (1 - 1 / birth) / (1 + ((1 - 1 / birth) / start - 1) * np.exp((1 - birth) * time))


def test_compare_averages_after_the_last_change_and_the_equations_follow_each():
    model = ran(ContactProcess(birth=5, rng=1), 2)
    model.change(birth=8)
    ran(model, 38).states = [1] * 30 + [0] * 2970
    report = compare(ran(model, 80), ["mean_field"], transient=10)
    assert report.transient == 60 and report.table["occupied"][0] == pytest.approx(7 / 8)
    assert report.simulated["mean"]["occupied"] == pytest.approx(data(model)["occupied"][60:].mean())
    expected = [logistic(0.5, 5, 1), logistic(logistic(0.5, 5, 2), 8, 0.1), 0.01, logistic(0.01, 8, 0.5)]
    assert report.courses([1, 2.1, 40, 40.5])["mean_field"]["occupied"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("method", ["pair", "correlation"])
def test_a_closure_keeps_its_correlations_through_a_change(method):
    model = ran(PredatorPrey(size=30, rng=1), 5)
    model.change(mixing=1 + 1e-9)
    whole = approximate(model.system, method).solve([9], {"prey": 0.4, "predator": 0.05})
    assert compare(ran(model, 4), [method]).courses([9])[method].to_numpy() == pytest.approx(whole.to_numpy(), rel=1e-4)


def test_the_wave_goes_on_at_its_new_speed_and_fewer_rows_give_the_same_speed():
    model, seldom = (ran(Invasion(front_only=True, collect_every=every, rng=1), 40) for every in (1, 10))
    for one in (model, seldom):
        one.change(mean_distance=2)
    report = compare(ran(model, 80))
    fronts = report.courses([40, 41, 119, 120])["integro_difference"]["front"].diff()
    assert 2 < fronts[1] < 6 and fronts[3] == pytest.approx(approximate(model.system).speed(), rel=0.02)
    assert compare(ran(seldom, 80), []).simulated["mean"]["speed"] == pytest.approx(report.simulated["mean"]["speed"])


@pytest.mark.parametrize(("kind", "small"), SMALL_MODELS.items())
def test_every_model_takes_timed_changes_in_a_run_and_its_record_repeats_them(kind, small, tmp_path):
    system = kind(**small).system
    field, population = list(type(system).model_fields)[2], "population" if kind is Invasion else system.columns[0]
    changes = [{"time": 6, "remove": {population: 1}}, {"time": 3, field: 0.7}]
    methods = ["mean_field"] if "size" in small else None
    report = run(kind, changes=changes, until=10, methods=methods, seed=1, out=tmp_path, collect_every=2, **small)
    assert report.changes[["time", "name"]].to_numpy().tolist() == [[3, field], [6, "states"]]
    assert report.series[population][3] == 0 and png_bytes(report.plot(), 30)
    assert run(tmp_path / "run.json").series.equals(report.series)


def test_a_scenario_restores_habitat_from_a_map_beside_it_in_a_sweep_too(tmp_path):
    (tmp_path / "restored.csv").write_text("1,1,1\n1,1,1\n1,1,0\n")
    (tmp_path / "plan.toml").write_text(
        'model = "contact"\nuntil = 30\nmethods = ["mean_field"]\n'
        '[parameters]\nlattice = "square"\nsize = 3\ndestroyed = 0.3\nbirth = 40\n'
        '[[changes]]\ntime = 5\nhabitat = "restored.csv"\nbirth = "100/2"\n'
    )
    assert (run(tmp_path / "plan.toml", seed=1).scene.sites < 0).sum() == 1
    summary = sweep(tmp_path / "plan.toml", {"death": [1, 50]}, seed=1, workers=1).summary
    assert summary["occupied"].round().tolist() == [1, 0] and summary["occupied_mean_field"][0] > 0.975


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"birth": 1}, "each needs a time"),
        ({"time": 2.5, "birth": 1}, "a whole number"),
        ({"time": 2, "brith": 1}, "at time 2: .*Did you mean 'birth'"),
        ({"time": 2, "lattice": "hex"}, "structure"),
        ({"time": 2, "remove": {"occupied": 2}}, "a share from 0 to 1"),
        ({"time": 2, "habitat": [1, 0, 1]}, "shape"),
    ],
)
def test_an_impossible_change_is_refused_before_the_run(change, message):
    with pytest.raises(InputError, match=message):
        run("contact", changes=[change], until=10**6)
