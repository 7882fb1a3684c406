"""What release 0.2 wrote opens whole, and the same calls give its numbers. Never change these samples."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import SAMPLES, data, ran, read_exactly
from matplotlib.figure import Figure
from stored_results import CALLS, HABITAT, MEADOW, Meadow, Slope

import mesa_ecology as me
from mesa_ecology.cli import main
from mesa_ecology.experiments.sweeping import sweeps

RELEASE = SAMPLES / "release-d72c36a"
CODE = {"run-on-maps": Slope, "run-of-a-subclass": Meadow, "sweep-of-layers": Slope, "sweep-of-a-subclass": Meadow}
SWEEPS = [name for name in CALLS if name.startswith("sweep")]
pytestmark = pytest.mark.filterwarnings("ignore::mesa_ecology.ModelWarning")


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    for result in (me.Comparison, me.Sweep, me.Threshold, me.Hysteresis, me.Patterns):
        monkeypatch.setattr(result, "plot", lambda _: Figure((1, 1)))


def assert_same_files(name, folder, columns=".*"):
    """Equations are solved to a tolerance, so their last digits may differ between versions of SciPy."""
    stored = [path for path in (RELEASE / name).iterdir() if path.suffix in (".csv", ".npy")]
    assert stored
    for path in stored:
        if path.suffix == ".npy":
            np.testing.assert_array_equal(np.load(folder / path.name), np.load(path))
        elif path.name.startswith("branches"):
            assert pd.read_csv(folder / path.name).columns.equals(pd.read_csv(path).columns)
        else:
            now, then = pd.read_csv(folder / path.name), pd.read_csv(path)
            assert now.columns.equals(then.columns)
            pd.testing.assert_frame_equal(now.filter(regex=columns), then.filter(regex=columns), rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("name", CALLS)
def test_the_same_call_writes_the_same_numbers_and_record(name, tmp_path):
    CALLS[name](tmp_path)
    undrawn = "^(death|replicate|seed|engine|runs)|ode"  # fast patches draw other numbers since, from the same seeds
    assert_same_files(name, tmp_path, undrawn if name == "sweep-of-entries" else ".*")
    now, then = (json.loads((folder / "run.json").read_text()) for folder in (tmp_path, RELEASE / name))
    for added in ("labels", "no_data", "categorical"):
        assert now["parameters"].pop(added, None) is None
        now["defaults"] = [field for field in now.get("defaults", ()) if field != added]
    for key in then.keys() - {"versions", "format_version", "drawn", "needs"}:
        assert now[key] == then[key], key


@pytest.mark.parametrize("name", ["run-on-maps", "run-of-a-subclass"])
def test_a_run_is_repeated_from_its_record(name, tmp_path):
    me.run(RELEASE / name / "run.json", system=CODE[name], out=tmp_path)
    assert_same_files(name, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("name", SWEEPS)
def test_a_sweep_needs_no_run_again(name, tmp_path, monkeypatch):
    folder = shutil.copytree(RELEASE / name, tmp_path / name)
    monkeypatch.setattr(sweeps, "simulate", None)
    assert CALLS[name](folder).failures.empty
    assert me.sweep(folder / "run.json", system=CODE.get(name), out=folder, workers=1).failures.empty
    assert_same_files(name, folder)


@pytest.mark.slow
@pytest.mark.parametrize("folder", [RELEASE, SAMPLES / "measurement-2"], ids=["version 1", "version 2"])
@pytest.mark.parametrize("command", ["threshold", "hysteresis", "patterns"])
def test_a_measurement_is_repeated_from_its_record(command, folder, tmp_path):
    workers = ["--workers", "1"] if command == "threshold" else []
    assert main([command, str(folder / command / "run.json"), *workers, "--out", str(tmp_path)]) == 0
    assert_same_files(command, tmp_path)


def test_the_branches_that_a_hysteresis_drew_are_known_as_its_own(tmp_path):
    folder = shutil.copytree(RELEASE / "hysteresis", tmp_path / "loop")
    me.hysteresis(folder / "run.json", methods=[], out=folder, overwrite=True)
    assert {path.name for path in folder.iterdir()} == {"hysteresis.csv", "hysteresis.png", "run.json"}


def test_a_stopped_run_goes_on_to_the_numbers_of_a_whole_one(tmp_path):
    folder = shutil.copytree(RELEASE / "stopped-run", tmp_path / "run")
    assert len(read_exactly(folder / "series.csv")) <= MEADOW["until"]
    me.resume(folder, system=Meadow)
    assert_same_files("run-of-a-subclass", folder)


def test_the_checkpoint_of_a_subclass_goes_on():
    loaded = ran(me.load_checkpoint(RELEASE / "subclass.npz", system=Meadow), 4)
    assert data(loaded).equals(data(ran(Meadow(grazing=0.25, habitat=HABITAT, rng=1), 10)))


def test_a_sweep_that_varies_how_a_map_is_read_has_the_same_fingerprints(tmp_path):
    """Otherwise its folder could not be extended."""
    y, x = np.indices((8, 8)).reshape(2, -1)
    sites = pd.DataFrame({"lon": x / 10 + 3, "lat": y / 10 + 40, "v": np.random.default_rng(1).integers(1, 4, 64)})
    sites.to_csv(path := tmp_path / "m.csv", index=False)
    keywords = {"lattice": "square", "until": 4, "methods": [], "workers": 1, "seed": 1, "habitat": path}
    me.sweep("contact", {"habitable": ["<3", "<4"]}, out=tmp_path / "a", **keywords)
    found = {json.loads(file.read_text())["rules"] for file in (tmp_path / "a" / "runs").iterdir()}
    assert found == {"2cdd4d4117367369f5b7", "3ae7f3cdbef1a57b8daf"}
