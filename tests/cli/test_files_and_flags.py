"""Scenario files and records together with flags, alike for every command; and folders that hold the user's files."""

import json
from pathlib import Path

import numpy as np
import pytest

from mesa_ecology import (
    ContactProcess,
    InputError,
    ModelWarning,
    hysteresis,
    load_checkpoint,
    resume,
    run,
    save_checkpoint,
    sweep,
    threshold,
)
from mesa_ecology.cli import main
from mesa_ecology.experiments import run_files

SLOPE = """
from mesa_ecology import LatticeSystem, SiteEvent

class Slope(LatticeSystem):
    states = ("empty", "plant")
    environment = {"rain": 1.0, "soil": 1.0}
    growth: float = 1.0

    def events(self):
        rate = lambda near: self.growth * near.layer["rain"] * near.layer["soil"] * near.share["plant"]
        yield SiteEvent("root", "empty", "plant", rate)
        yield SiteEvent("die", "plant", "empty", rate=1)
"""
CONTACT = 'model = "contact"\nseed = 1\nuntil = 20\nmethods = []\n'
QUICKLY = {
    "run": "",
    "patterns": "",
    "hysteresis": "--vary growth=0.2:2 --points 3 --dwell 40",
    "threshold": "--vary growth=2:3 --seconds 0.01 --workers 1",
}


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)
    return name


def record(command, out):
    assert main([*command.split(), "--out", out]) == 0
    return json.loads(Path(out, "run.json").read_text())


def names_in(folder):
    return {path.name for path in Path(folder).iterdir()}


@pytest.mark.slow
@pytest.mark.parametrize("command", QUICKLY)
def test_a_record_is_overridden_layer_by_layer_and_notices_other_rules(command, capsys):
    saved("slope.py", SLOPE)
    saved("edited/slope.py", SLOPE.replace("rate=1)", "rate=2)"))
    saved("s.toml", CONTACT.replace("contact", "Slope") + "[parameters]\nsize = 30\nlayers = {rain = 1, soil = 3}")
    record(f"{command} s.toml {QUICKLY[command]} --system slope.py:Slope", "first")
    again = record(f"{command} first/run.json --layers rain=0.9 --system slope.py:Slope", "again")
    assert again["parameters"]["layers"] == {"rain": 0.9, "soil": 3} and "have changed" not in capsys.readouterr().err
    record(f"{command} first/run.json --threads 1 --system edited/slope.py:Slope", "edited")
    assert "The rules of Slope have changed" in capsys.readouterr().err


@pytest.mark.slow
def test_patterns_finds_maps_beside_the_file_and_coarsens_a_record_as_run_does():
    saved("site/map.csv", "1,1,1,1,1,1,1,1,1,1,1,1\n" * 12)
    saved("map.csv", "1,1,1,1\n" * 4)
    saved("site/s.toml", CONTACT + '[parameters]\nlattice = "square"\nhabitat = "map.csv"\ncoarsen = 2')
    assert record("patterns site/s.toml", "coarse")["parameters"]["size"] == 6
    for factor, side in ((1, 12), (3, 4)):
        again = record(f"patterns coarse/run.json --habitat site/map.csv --coarsen {factor}", f"by{factor}")
        assert again["parameters"]["size"] == side
    assert record("patterns coarse/run.json --coarsen 2", "same")["parameters"]["size"] == 6


@pytest.mark.parametrize("more", ["[[changes]]\ntime = 0\ndeath = 0.3", "[vary]\ndeath = [0.2, 0.4]"])
def test_threshold_does_not_ignore_a_part_of_a_scenario(more):
    with pytest.raises(InputError, match="threshold plans its own runs"):
        threshold(saved("s.toml", CONTACT + more), "birth", (1, 5))


def test_a_grid_that_replaces_the_files_says_what_no_longer_varies():
    saved("s.toml", CONTACT + "[parameters]\nsize = 20\n[vary]\ndeath = [0.2, 0.4]")
    with pytest.warns(ModelWarning, match="death no longer varies"):
        sweep("s.toml", {"birth": [4]}, workers=1)


def test_a_whole_value_overrides_an_entry_in_the_file():
    saved("s.toml", 'model = "patches"\nuntil = 2\nmethods = []\n[parameters]\n"death[0]" = 0.9')
    assert record("run s.toml --death 0.1,0.2", "out")["parameters"]["death"] == [0.1, 0.2]


@pytest.mark.slow
def test_a_run_leaves_the_users_files_and_removes_only_its_own(monkeypatch):
    theirs = {"agents.csv", "checkpoint.npz", "changes.csv"}
    for name in theirs:
        saved(f"out/{name}", "mine")
    keywords = {"size": 20, "until": 20, "methods": [], "out": "out"}
    with pytest.warns(ModelWarning, match=r"This run's is changes_\.csv"):
        run(ContactProcess, changes=[{"time": 5, "death": 0.3}], **keywords)
    assert "death" in Path("out/changes_.csv").read_text()
    monkeypatch.setattr(run_files, "FIRST_SAVE", 0)
    with pytest.warns(ModelWarning, match="is not from this run"):
        run(ContactProcess, tables={"notes": ["text"]}, overwrite=True, **keywords)
    assert "table_notes.csv" in names_in("out")
    with pytest.raises(InputError, match="has finished"):
        resume("out")
    monkeypatch.setattr(run_files, "FIRST_SAVE", np.inf)
    run(ContactProcess, overwrite=True, **keywords)
    assert names_in("out") == theirs | {"run.json", "series.csv", "comparison.csv", "comparison.png"}
    assert {Path("out", name).read_text() for name in theirs} == {"mine"}


def test_a_measurement_removes_only_its_own_files_and_no_run_replaces_it():
    saved("out/branches_oak.csv", "mine")
    keywords = {"size": 600, "points": 3, "dwell": 40, "seed": 1, "out": "out", "overwrite": True}
    hysteresis("contact", "birth", (4, 6), methods=["mean_field"], **keywords)
    assert "branches_mean_field.csv" in names_in("out")
    hysteresis("contact", "birth", (4, 6), methods=[], **keywords)
    assert names_in("out") == {"branches_oak.csv", "hysteresis.csv", "hysteresis.png", "run.json"}
    with pytest.raises(InputError, match="holds the results of hysteresis"):
        run("contact", out="out", overwrite=True)


class Choosing(ContactProcess):
    usual_death = 0.5

    def __init__(self, **keywords):
        super().__init__(**{"death": type(self).usual_death} | keywords)


def test_what_a_subclass_chooses_itself_is_recorded_and_a_checkpoint_keeps_it(monkeypatch):
    run(Choosing, size=20, until=2, methods=[], out="out")
    save_checkpoint(Choosing(size=20), "saved.npz")
    assert json.loads(Path("out/run.json").read_text())["parameters"]["death"] == 0.5
    monkeypatch.setattr(Choosing, "usual_death", 0.7)
    with pytest.warns(ModelWarning, match="now chooses another death"):
        run("out/run.json", system=Choosing)
    assert load_checkpoint("saved.npz", system=Choosing).system.death == 0.5
