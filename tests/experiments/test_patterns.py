"""Patterns agree with closed forms, with brute force, and with samples of known laws."""

import itertools
import json
import math
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mesa_ecology import (
    ContactProcess,
    Drylands,
    InputError,
    LatticeModel,
    ModelWarning,
    PatchMigration,
    load_checkpoint,
    pattern_reporters,
    patterns,
    save_checkpoint,
    sweep,
)
from mesa_ecology.cli import main
from mesa_ecology.experiments.pattern_statistics import results
from mesa_ecology.experiments.pattern_statistics.fits import fit_sizes
from mesa_ecology.systems.lattice.geometry import OFFSETS

ROWS, COLUMNS = np.indices((24, 24))


def test_a_chessboard_has_single_sites_and_opposite_neighbours():
    board = (ROWS + COLUMNS) % 2
    found = patterns(board, boundary="periodic", grain=2)
    assert found.patch_sizes.tolist() == [1] * 288 and found.favoured == "too few different sizes"
    assert [found.summary[name] for name in ("cover", "moran", "variance", "spans")] == [0.5, -1, 0, False]
    assert found.spectrum.wavenumber[found.spectrum.power.idxmax()] == pytest.approx(0.5**0.5, abs=0.5 / 24)
    diagonal = patterns(board, lattice="moore", boundary="periodic").summary
    assert (diagonal["patches"], diagonal["spans"], diagonal["moran"]) == (1, True, 0)


@pytest.mark.parametrize("lattice, moran, wavelength", [("square", 2 / 3, 6), ("hex", 5 / 9, 6 * 3**0.5 / 2)])
def test_stripes_span_and_peak_at_their_true_wavelength(lattice, moran, wavelength):
    found = patterns(ROWS % 6 < 3, lattice=lattice, boundary="periodic", grain=3)
    assert found.patch_sizes.tolist() == [72] * 4 and found.summary["spans"] and found.favoured == "too few patches"
    assert [found.summary[name] for name in ("moran", "variance", "skewness")] == pytest.approx([moran, 0.25, 0])
    assert found.spectrum.wavenumber[found.spectrum.power.idxmax()] == pytest.approx(1 / wavelength, abs=0.5 / 24)
    assert found.spectrum.power @ found.spectrum.waves == pytest.approx(24 * 24)  # Parseval


@pytest.mark.parametrize("boundary", ["periodic", "closed"])
@pytest.mark.parametrize(
    "lattice, shape, cover",
    [
        ("ring", (6,), 0.85),
        ("square", (5, 7), 0.55),
        ("moore", (6, 5), 0.35),
        ("hex", (5, 6), 0.45),
        ("cubic", (3, 4, 5), 0.25),
    ],
)
def test_patches_are_those_of_the_lattices_graph(lattice, shape, cover, boundary):
    def pieces(present):
        graph = nx.Graph()
        graph.add_nodes_from(sites := set(map(tuple, np.argwhere(present).tolist())))
        for site, offset in itertools.product(sites, OFFSETS[lattice]):
            other = np.add(site, offset) % present.shape if boundary == "periodic" else np.add(site, offset)
            if tuple(other) in sites:
                graph.add_edge(site, tuple(other))
        return [np.array(list(piece)) for piece in nx.connected_components(graph)]

    rng, outcomes = np.random.default_rng(1), set()
    for _ in range(15):
        present = rng.random(shape) < cover
        found, expected = patterns(present, lattice=lattice, boundary=boundary), pieces(present)
        if boundary == "periodic":  # a patch that winds is joined to its own copies
            spans = len(pieces(np.tile(present, [2] * len(shape)))) < 2 ** len(shape) * len(expected)
        else:
            spans = any((np.ptp(piece, axis=0) + 1 == shape).any() for piece in expected)
        assert found.patch_sizes.tolist() == sorted(map(len, expected), reverse=True)
        assert found.summary["spans"] == spans
        outcomes.add(spans)
    assert outcomes == {True, False}


@pytest.mark.parametrize("lattice, boundary", [("hex", "periodic"), ("square", "closed")])
def test_shuffled_values_are_the_means_over_every_shuffle(lattice, boundary):
    habitat = np.array([[1, 1, 0, 1], [0, 1, 1, 0], [1, 0, 1, 1]], bool)
    every = []
    for chosen in itertools.combinations(np.flatnonzero(habitat), 2):
        values = np.where(habitat, 0.0, np.nan)
        values.flat[list(chosen)] = 1
        every.append(patterns(values, lattice=lattice, boundary=boundary, grain=3))
    table, one = pd.DataFrame([found.summary for found in every]), every[0].summary
    assert table.moran.mean() == pytest.approx(one["moran_shuffled"])
    assert table.moran_z.std(ddof=0) == pytest.approx(1)
    assert table.variance.mean() == pytest.approx(one["variance_shuffled"])
    third = (table.skewness * table.variance**1.5).mean()
    assert third / table.variance.mean() ** 1.5 == pytest.approx(one["skewness_shuffled"])
    assert np.mean([found.spectrum.power for found in every], axis=0) == pytest.approx(every[0].spectrum.shuffled)


def test_fits_recover_known_laws():
    rng, sizes = np.random.default_rng(1), np.arange(1, 5000)
    fits, favoured = fit_sizes(stats.zipf.rvs(2.2, size=40_000, random_state=rng))
    assert favoured == "power law" and fits.exponent["power law"] == pytest.approx(2.2, abs=0.025)  # 4 errors
    fits, favoured = fit_sizes(rng.geometric(0.1, 40_000), smallest=3)
    assert favoured == "exponential" and fits.cutoff["exponential"] == pytest.approx(-1 / math.log(0.9), rel=0.025)
    weights = sizes**-1.3 * np.exp(-sizes / 100)
    fits, favoured = fit_sizes(rng.choice(sizes, 40_000, p=weights / weights.sum()))
    assert favoured == "truncated power law" and fits.exponent[favoured] == pytest.approx(1.3, abs=0.025)
    assert fits.cutoff[favoured] == pytest.approx(100, rel=0.12)


@pytest.mark.parametrize("engine", ["agents", "fast"])
def test_reporters_measure_once_a_row_and_survive_a_checkpoint(engine, tmp_path, monkeypatch):
    calls, labelling = [], results.find_patches
    monkeypatch.setattr(results, "find_patches", lambda sites: calls.append(1) or labelling(sites))
    reporters = pickle.loads(pickle.dumps(pattern_reporters("occupied")))
    keywords = {"lattice": "hex", "size": 12, "destroyed": 0.2, "engine": engine, "rng": 1}
    model, plain = ContactProcess(**keywords, model_reporters=reporters), ContactProcess(**keywords)
    model.run_for(3)
    assert len(calls) == 4
    save_checkpoint(model, tmp_path / "run.npz")
    model = load_checkpoint(tmp_path / "run.npz", model_reporters=reporters)
    model.run_for(2)
    plain.run_for(5)
    row, summary = model.datacollector.get_model_vars_dataframe().iloc[-1], patterns(plain).summary
    assert {name: row[f"occupied_{name}"] for name in summary} == summary
    assert summary["cover"] == pytest.approx(row["occupied"])
    assert patterns(plain.states, 1, lattice="hex", boundary="periodic").summary == summary


def test_a_sweep_collects_patterns_and_notices_other_reporters(tmp_path):
    settings = {"lattice": "square", "size": 12, "until": 8, "seed": 1, "methods": [], "workers": 1, "out": tmp_path}
    runs = sweep("contact", {"birth": [3, 9]}, model_reporters=pattern_reporters("occupied"), **settings).runs
    assert runs.occupied_cover.tolist() == pytest.approx(runs.occupied.tolist())
    with pytest.raises(InputError, match="different experiment"):
        sweep("contact", {"birth": [3, 9]}, model_reporters=pattern_reporters("occupied", grain=3), **settings)


def test_maps_give_classes_bounds_and_no_data(tmp_path):
    (tmp_path / "map.csv").write_text("41,42,NA\n7,7,41\n41,7,41\n")
    for value in ([41, 42], ">=41", "41,42"):
        found = patterns(tmp_path / "map.csv", value)
        assert found.patch_sizes.tolist() == [2, 2, 1] and found.summary["cover"] == 5 / 8
    assert patterns([["a<b>", "bare"], ["destroyed", "A<B>"]], "a<b>").summary["cover"] == 2 / 3
    assert "a<b>" not in patterns([["a<b>", "bare"]], "a<b>")._repr_html_()
    assert patterns(np.array([-1, 0.2, 0.7]), ">0.5").summary["cover"] == 1 / 3
    with pytest.warns(ModelWarning, match="No site has the value 5"):
        empty = patterns(tmp_path / "map.csv", 5)
    assert empty.summary["patches"] == 0 and math.isnan(empty.summary["moran"])
    assert "undefined" in repr(empty) and empty.plot()._repr_png_()


def test_the_default_state_is_a_population():
    assert patterns(LatticeModel(Drylands, size=8, engine="fast")).sites.name == "plant"


@pytest.mark.parametrize(
    "given, options, words",
    [
        (ROWS, {}, "Say which value"),
        (ROWS, {"value": 1, "lattice": "cubic"}, "3 axes"),
        (ROWS, {"value": 1, "boundary": "torus"}, "Unknown boundary"),
        (ROWS, {"value": 1, "grain": 0}, "grain must be"),
        (ROWS * np.nan, {}, "no data"),
        (ContactProcess, {}, "has been built"),
    ],
)
def test_bad_input_is_named(given, options, words):
    with pytest.raises(InputError, match=words):
        patterns(given, **options)


def test_a_model_without_a_lattice_is_refused():
    with pytest.raises(InputError, match="needs a lattice"):
        patterns(PatchMigration(cells=10, engine="agents"))


@pytest.mark.slow
def test_the_command_measures_a_run_a_map_and_a_checkpoint_alike(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = ContactProcess(lattice="square", size=30, birth=2, engine="fast", rng=1)
    model.run_for(5)
    save_checkpoint(model, "state.npz")
    np.savetxt("map.csv", model.states, "%d", ",")
    lines = {
        "run": "contact --lattice square --size 30 --birth 2 --engine fast --seed 1 --until 5 --value occupied",
        "map": "map.csv --value 1 --boundary periodic",
        "checkpoint": "state.npz",
        "run_again": "run/run.json",
        "map_again": "map/run.json",
    }
    for out, line in lines.items():
        assert main(["patterns", *line.split(), "--out", out]) == 0
        assert pd.read_csv(f"{out}/summary.csv").value.tolist() == pytest.approx(patterns(model).table.value.tolist())
    assert json.loads((tmp_path / "run/run.json").read_text())["seed"] == 1 and (tmp_path / "map/patterns.png").exists()
    for line in ("map.csv --out map", "missing.csv", "patches", "contact --value plant", "contact --until 0"):
        assert main(["patterns", *line.split()]) == 2
