import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import EPIDEMIC_FILE, ROOT, data, ran
from helpers import Epidemic as OwnEpidemic

import mesa_ecology
from mesa_ecology import Epidemic, InputError, LatticeModel, Life, load_checkpoint, run, save_checkpoint, sweep
from mesa_ecology.cli import main
from mesa_ecology.systems.catalogue import LATTICE_LIBRARY
from mesa_ecology.systems.lattice.rules import tabulate
from mesa_ecology.systems.system_files import load_system

pytestmark = pytest.mark.filterwarnings("ignore::mesa_ecology.experiments.ComparisonWarning")


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("engine", ["agents", "fast"])
@pytest.mark.parametrize("name", LATTICE_LIBRARY)
def test_each_runs_and_goes_on_from_a_checkpoint_with_no_code_given(name, engine):
    system = getattr(mesa_ecology, LATTICE_LIBRARY[name].system.__name__)
    model = ran(LatticeModel(system, size=10, engine=engine, rng=1), 2)
    save_checkpoint(model, "saved.npz")
    assert data(ran(load_checkpoint("saved.npz"), 3)).equals(data(ran(model, 3)))
    assert len(data(model)[list(system.states)].drop_duplicates()) > 1


@pytest.mark.slow
@pytest.mark.parametrize("name", LATTICE_LIBRARY)
def test_each_runs_by_its_command_and_again_from_its_record(name):
    assert main(f"run {name} --size 30 --until 8 --seed 1 --out a".split()) == 0
    assert json.loads(Path("a/run.json").read_text())["model"] == name
    pd.testing.assert_frame_equal(run("a/run.json", methods=[]).series, pd.read_csv("a/series.csv"), check_dtype=False)


def test_a_sweep_and_a_scenario_take_a_name():
    Path("plan.toml").write_text('model = "clonal-plant"\nuntil = 40\nmethods = []\n[vary]\nseeds = [0, 4]\n')
    dead, alive = sweep("plan.toml", size=8, runners=0, seed=1, workers=1).summary["plant"]
    assert dead == 0 and alive == pytest.approx(0.75, abs=0.05)


def test_a_glider_moves_one_site_each_way_in_four_steps():
    glider = np.pad([[0, 1, 0], [0, 0, 1], [1, 1, 1]], 3)
    for engine in ("agents", "fast"):
        assert np.array_equal(
            ran(LatticeModel(Life, initial=glider, engine=engine), 4).states, np.roll(glider, 1, (0, 1))
        )


def test_the_epidemic_is_that_of_the_example_until_it_has_seasons():
    assert np.array_equal(tabulate(Epidemic()).rates, tabulate(OwnEpidemic()).rates)
    assert [one.kind for one in tabulate(Epidemic(seasonality=0.5)).inputs] == ["time"]


@pytest.mark.parametrize("name", ["Epidemic", "epidemic"])
def test_a_users_class_is_never_taken_for_the_librarys(name):
    Path("own.py").write_text((ROOT / "examples" / "epidemic.py").read_text().replace("Epidemic", name))
    own = load_system("own.py")
    first = run(own, size=6, until=2, methods=[], out="a")
    record = json.loads(Path("a/run.json").read_text())
    Path("old.json").write_text(json.dumps(record | {"format_version": 1, "model": name}))
    save_checkpoint(LatticeModel(own, size=6), "saved.npz")
    for load, file in ((run, "a/run.json"), (run, "old.json"), (load_checkpoint, "saved.npz")):
        with pytest.raises(InputError, match=f"add --system FILE.py:{name}"):
            load(file)
        with pytest.raises(InputError, match="is for the model"):
            load(file, system=Epidemic)
    assert run("old.json", system=own).series.equals(first.series)
    assert type(load_checkpoint("saved.npz", system=own).system) is own


def test_a_file_that_builds_on_the_library_needs_no_class_name():
    Path("own.py").write_text("from mesa_ecology import Life\n\nclass HexLife(Life):\n    pass\n")
    assert load_system("own.py").__name__ == "HexLife"


@pytest.mark.parametrize("target", ["life", "contact", EPIDEMIC_FILE])
def test_the_dashboard_opens_with_a_model_and_its_script_repeats_the_run(target, monkeypatch):
    from mesa_ecology.dashboard.page import pages, script, session

    monkeypatch.setattr(pages, "PAGES", list(pages.PAGES))
    pages.open_with(target)
    desk = session.PageState(pages.PAGES[0])
    assert not desk.apply({"layers": {"rain": "rain.asc"}}, 1) and "cannot be set on the dashboard" in desk.problem
    assert desk.page.target == target and desk.apply({"size": 12}, 1)
    Path("script.py").write_text(script.script_for(desk.page, ran(desk.model, 3), []).partition("report =")[0])
    assert data(runpy.run_path("script.py")["model"]).equals(data(desk.model))
