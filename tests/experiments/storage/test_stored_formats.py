"""Files that earlier releases wrote must still open. Never change a sample: add one for each new format version."""

import json
import shutil

import numpy as np
import pytest
from helpers import SAMPLES, agent_ids, data, ran, read_exactly

from mesa_ecology.experiments import load_checkpoint, run, sweep
from mesa_ecology.experiments.sweeping import sweeps


@pytest.mark.parametrize(
    "path", sorted(SAMPLES.glob("checkpoints-*/*.npz")), ids=lambda path: f"{path.parent.name}/{path.stem}"
)
def test_a_stored_checkpoint_opens_whole_and_goes_on(path):
    with np.load(path) as stored:
        columns, rows, ids = (
            json.loads(stored["header"].tobytes())["state"]["columns"],
            stored["data"].T,
            stored["agent_ids"],
        )
    model = load_checkpoint(path)
    np.testing.assert_array_equal(data(model)[columns], rows)
    np.testing.assert_array_equal([model.observed[column] for column in columns], rows[-1])
    assert agent_ids(model) == ids.tolist()
    assert len(model.changes) == (0 if path.parent.name == "checkpoints-1" else 2)
    assert data(ran(model, 2))["time"].tolist() == list(range(6))


def test_a_stored_record_reruns_to_its_numbers():
    stored = read_exactly(SAMPLES / "run-2" / "series.csv")
    assert run(SAMPLES / "run-2" / "run.json").series[list(stored)].equals(stored)


def test_a_fast_lattice_of_the_first_release_reruns_from_its_start_and_says_that_the_numbers_are_new():
    stored = read_exactly(SAMPLES / "run-1" / "series.csv")
    with pytest.warns(UserWarning, match="drew other numbers"):
        found = run(SAMPLES / "run-1" / "run.json").series[list(stored)]
    assert found[:1].equals(stored[:1]) and found["time"].equals(stored["time"])


@pytest.mark.filterwarnings("ignore:These runs were made with")
@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_sweep_needs_no_run_again(version, tmp_path, monkeypatch):
    folder = shutil.copytree(SAMPLES / f"sweep-{version}", tmp_path / "sweep")
    monkeypatch.setattr(sweeps, "simulate", None)
    assert sweep(folder / "run.json", out=folder, workers=1).failures.empty
    assert (folder / "runs.csv").read_text() == (SAMPLES / f"sweep-{version}" / "runs.csv").read_text()


def test_a_stored_scenario_runs():
    assert sweep(SAMPLES / "scenario-1.toml", workers=1).runs["mixing"].tolist() == [0, 0, 0.5, 0.5]


@pytest.mark.parametrize(
    ("change", "message"), [({"format_version": 99}, "Upgrade"), ({"format": "other"}, "not a mesa-ecology run")]
)
def test_a_record_of_another_format_gets_a_clear_message(change, message, tmp_path):
    (tmp_path / "run.json").write_text(json.dumps(json.loads((SAMPLES / "run-1" / "run.json").read_text()) | change))
    with pytest.raises(ValueError, match=message):
        run(tmp_path / "run.json")
