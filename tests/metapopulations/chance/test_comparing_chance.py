"""The methods that follow chance, beside a run."""

import numpy as np
import pytest
from counts_in_patches.cases import PONDS, Cycles, Ponds, linear, logistic
from scipy import signal

from mesa_ecology import InputError, MetapopulationModel, PatchCompetition, PatchMigration, approximate, compare, sweep
from mesa_ecology.approximations.metapopulation.ode import PlaceEquations
from mesa_ecology.experiments.comparing.spectra import welch

pytestmark = pytest.mark.filterwarnings("ignore::mesa_ecology.ComparisonWarning")


def after(steps, model):
    for _ in range(steps):
        model.step()
    return model


@pytest.fixture(scope="module")
def report():
    return compare(after(400, MetapopulationModel(Cycles, area=2000, engine="fast", rng=1, collect_every=2)))


def test_the_table_has_both_standard_deviations_and_leaves_out_a_master_equation_that_is_too_large(report):
    table, rows = report.table.set_index("method"), report.series.query("time >= 100")
    assert table.index.tolist() == ["ode", "linear_noise"]
    assert table.loc["linear_noise", "prey_sd"] == pytest.approx(np.sqrt(3.2 / 2000))
    assert table.loc["linear_noise", "prey_simulated_sd"] == pytest.approx(rows["prey"].std(ddof=0))
    assert table["prey"].tolist() == pytest.approx([0.4, 0.4])
    assert "sd 0.0400" in report._repr_html_()


def test_the_spectra_end_where_the_rows_do_and_each_sums_to_its_variance(report):
    spectra = report.spectra()
    assert spectra.index[-1] == pytest.approx(np.pi / 2)
    sums = spectra.sum() * spectra.index[0] / np.pi
    assert sums["prey_linear_noise"] == pytest.approx(3.2 / 2000, rel=0.03)  # the sum is coarse


def test_a_spectrum_is_welchs():
    values = np.random.default_rng(1).normal(size=400).cumsum()
    cycles, power = signal.welch(values - values.mean(), 1 / 3, nperseg=60, detrend=False)
    frequencies, found = welch(values[:, None], 3)
    np.testing.assert_allclose(frequencies, 2 * np.pi * cycles[1:])
    np.testing.assert_allclose(found[:-1, 0], power[1:-1] / 2)  # SciPy adds the negative frequencies


@pytest.mark.slow
def test_the_figure_has_the_spectra_and_draws_the_means_once(report):
    figure = report.plot()
    panels = {axes.get_title("left"): [line.get_label() for line in axes.lines] for axes in figure.axes}
    assert panels["Spectrum of prey"] == ["simulation", "linear_noise"]
    assert panels["The whole run"] == ["simulation", "ode"]


def test_the_means_are_solved_once(monkeypatch):
    calls, attractor = [], PlaceEquations.attractor
    monkeypatch.setattr(PlaceEquations, "attractor", lambda *given: calls.append(1) or attractor(*given))
    report = compare(after(4, MetapopulationModel(logistic(3), area=30, rng=1)))
    assert report.table["method"].tolist() == ["ode", "linear_noise", "master"]
    assert len(calls) == 1
    with pytest.raises(InputError, match="Run for longer"):
        report.spectra()


@pytest.mark.parametrize(
    ("model_type", "size", "fields"),
    [
        (PatchMigration, {"cells": 999}, {}),
        (PatchMigration, {"cells": 1000}, {"movement": "free", "migration": ((0, 0.1), (3, 0))}),
        (PatchCompetition, {"patches": 1000}, {}),
        (PatchCompetition, {"patches": 1000}, {"extinction": (0.2, 3)}),
    ],
)
def test_the_papers_models_get_the_deviations_of_their_derived_equations(model_type, size, fields):
    model = after(1, model_type(rng=1, **size, **fields))
    row = compare(model, ["linear_noise"]).table.iloc[0]
    variances = np.diag(approximate(model.system, "linear_noise", **size).covariance())
    assert [row[f"{name}_sd"] ** 2 for name in model.system.columns] == pytest.approx(variances)


def test_a_run_that_lasts_meets_the_quasi_stationary_mean_and_one_that_died_out_does_not():
    model = MetapopulationModel(logistic(), area=20, rng=1)
    row = compare(after(1, model), ["master"]).table.iloc[0]
    assert 20 * row["vole"] == pytest.approx(5.954687) and "at t = 17.58" in row["note"]
    row = compare(after(300, model), ["master"]).table.iloc[0]
    assert np.isnan(row["vole"]) and "lost one" in row["note"]


def test_the_master_equation_follows_a_change():
    model = after(1, MetapopulationModel(Ponds, patches=PONDS, rng=1))
    model.states = np.array([[0, 1]] * 5)
    model.change(remove_patches=[2, 3, 4])
    # Two ponds: both held, only the first, only the second.
    first, second = 0.5 * np.exp(-0.5 * 5**0.5) * np.array([1, 2])
    lasts = np.linalg.solve([[0.6, -0.2, -0.4], [-first, first + 0.4, 0], [-second, 0, second + 0.2]], np.ones(3))[0]
    assert f"at t = {1 + lasts:.4g}" in compare(model, ["master"]).table["note"].item()


def test_a_method_that_does_not_apply_says_why_only_if_it_is_named():
    model = after(3, MetapopulationModel(linear(0, lambda here: 1 + np.sin(here.time), 1), area=5, rng=1))
    notes = compare(model, ["linear_noise", "master"]).table["note"]
    assert "no equilibrium" in notes[0] and "change with time" in notes[1]
    large = after(2, PatchMigration(rng=1))
    assert compare(large).table["method"].tolist() == ["ode", "linear_noise"]
    assert "too many sets of counts" in compare(large, ["master"]).table["note"].item()


@pytest.mark.slow
def test_a_sweep_takes_them_by_name():
    chain = {"shares": 1, "birth": 1.5, "death": 1, "until": 3, "workers": 1, "replicates": 1}
    summary = sweep("patches", {"cells": [20]}, methods=["linear_noise", "master"], **chain).summary
    assert 20 * summary["patch_1_master"].item() == pytest.approx(5.954687)
    assert summary["patch_1_linear_noise_sd"].item() == pytest.approx(np.sqrt(1 / 1.5 / 20))
