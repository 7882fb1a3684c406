"""A model's own class says what it is, in every command."""

import copy
import json
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from helpers import data, ran
from matplotlib.figure import Figure
from pydantic import field_validator
from stored_results import RAIN, Slope

import mesa_ecology as me
from mesa_ecology.cli import main
from mesa_ecology.experiments.thresholds import thresholds

QUICK = {"until": 8, "seed": 1, "methods": []}
COVER = np.random.default_rng(0).integers(40, 43, (60, 60))


@pytest.fixture(autouse=True)
def in_a_new_folder_with_no_figures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for result in (me.Comparison, me.Sweep):
        monkeypatch.setattr(result, "plot", lambda _: Figure((1, 1)))


class Doubling(me.ContactProcess):
    def __init__(self, death=0.5, **keywords):
        super().__init__(death=2 * death, **keywords)


class Woodland(me.ContactProcess):
    def __init__(self, **keywords):
        super().__init__(lattice="square", habitable=[41, 42], coarsen=2, **keywords)


class Measuring(me.ContactProcess):
    def __init__(self, habitat, **keywords):
        super().__init__(lattice="square", habitat=habitat, death=1 / habitat.mean(), **keywords)


class Drying(me.LatticeModel):
    system_type = Slope

    def __init__(self, layers, drought=0.5, **keywords):
        layers["rain"] *= drought
        super().__init__(Slope, layers=layers, growth=keywords.pop("birth", 8), **keywords)


class Inverting(me.ContactProcess):
    def __init__(self, habitat, **keywords):
        super().__init__(lattice="square", habitat=1 - habitat, **keywords)


class Scaling(me.ContactProcess):
    def __init__(self, **keywords):
        area = np.load(keywords["habitat"]).size / keywords["coarsen"] ** 2
        super().__init__(lattice="square", death=area / 900, **keywords)


class Quick(me.ContactProcess):
    def __init__(self, engine="fast", **keywords):
        super().__init__(engine=engine, size=20, **keywords)


class Harsh(me.PatchMigration):
    def __init__(self, death=(0.6, 0.7), **keywords):
        super().__init__(death=death, **keywords)


@pytest.mark.parametrize(
    ("model", "keywords"),
    [
        (Doubling, {"death": 0.75}),
        (Woodland, {"habitat": COVER}),
        (Woodland, {"habitat": "cover.npy"}),
        (Measuring, {"habitat": COVER > 40}),
        (Drying, {"layers": {"rain": RAIN}}),
        (Inverting, {"habitat": 1 * (COVER == 40)}),
        (Scaling, {"habitat": "cover.npy", "habitable": [41, 42], "coarsen": 2}),
        (Quick, {}),
        (Harsh, {"death[0]": 0.2}),
    ],
)
def test_what_a_class_makes_of_its_keywords_is_made_once_in_every_rerun(model, keywords):
    np.save("cover.npy", COVER)
    right = data(ran(model(rng=1, **copy.deepcopy(keywords)), 8))
    assert me.run(model, out="out", **QUICK, **copy.deepcopy(keywords)).series.equals(right)
    assert me.run("out/run.json", system=model).series.equals(right)
    me.save_checkpoint(ran(model(rng=1, **copy.deepcopy(keywords)), 3), "saved.npz")
    assert data(ran(me.load_checkpoint("saved.npz", system=model), 5)).equals(right)
    found = me.sweep(model, {"birth": [3, 4]}, workers=1, out="sweep", **QUICK, **copy.deepcopy(keywords))
    for row in found.runs.to_dict("records"):
        single = me.run(
            model, birth=row["birth"], **QUICK | {"seed": row["seed"]}, **copy.deepcopy(keywords)
        ).simulated["mean"]
        assert single.tolist() == [row[name] for name in single.index]


def test_a_varied_value_is_stored_as_it_was_given_and_not_as_the_class_changed_it():
    summary = me.sweep(Doubling, {"death": [0.5, 1]}, workers=1, **QUICK | {"methods": ["mean_field"]}).summary
    assert summary["death"].tolist() == [0.5, 1]
    assert summary["occupied_mean_field_long_run"].tolist() == pytest.approx([1 - 1 / 5, 1 - 2 / 5])


def test_a_sweep_goes_on_where_a_class_fails_to_build():
    class Dividing(me.ContactProcess):
        def __init__(self, lifetime=1.0, **keywords):
            super().__init__(death=1 / lifetime, **keywords)

    with pytest.warns(me.ModelWarning, match="1 runs or predictions failed.*ZeroDivisionError"):
        assert me.sweep(Dividing, {"lifetime": [0, 1]}, workers=1, **QUICK).runs["lifetime"].tolist() == [1]


def test_flags_reach_a_class_as_numbers_and_its_own_keywords_have_flags():
    Path("mine.py").write_text(
        "from mesa_ecology import ContactProcess\n"
        "class Mine(ContactProcess):\n"
        "    def __init__(self, size=10, lifetime=1, **keywords):\n"
        "        super().__init__(size=2 * size, death=1 / lifetime, **keywords)\n"
    )
    assert main("run mine.py --size 30 --lifetime 2.5 --until 2 --methods none --out first".split()) == 0
    assert main("run first/run.json --system mine.py:Mine --out again".split()) == 0
    parameters = json.loads(Path("again/run.json").read_text())["parameters"]
    assert (parameters["size"], parameters["death"]) == (30, 0.4)
    assert Path("again/series.csv").read_text() == Path("first/series.csv").read_text()


class Plants(me.LatticeSystem):
    states: ClassVar = ("empty", "plant")
    birth: float = 3.0

    def events(self):
        yield me.SiteEvent("root", "empty", "plant", lambda near: self.birth * near.share["plant"])
        yield me.SiteEvent("die", "plant", "empty", 1)


def test_a_checkpoint_that_is_loaded_without_its_class_says_so():
    class Mown(me.LatticeModel):
        def __init__(self, **keywords):
            super().__init__(Plants, size=30, birth=4, **keywords)

    me.save_checkpoint(Mown(rng=1), "saved.npz")
    assert isinstance(me.load_checkpoint("saved.npz", system=Mown), Mown)
    with pytest.warns(me.ModelWarning, match="your class Mown"):
        assert me.load_checkpoint("saved.npz", system=Plants).system.birth == 4


def test_a_class_that_cannot_say_its_system_is_refused():
    with pytest.raises(me.InputError, match="does not say which system"):
        me.run(type("Bare", (me.LatticeModel,), {}))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mesa_ecology.ModelWarning")
def test_a_threshold_lies_along_a_keyword_of_a_class_that_sets_a_sparse_start(monkeypatch):
    monkeypatch.setattr(thresholds, "_EQUATION_SECONDS", np.inf)

    class Sparse(me.ContactProcess):
        def __init__(self, lifetime=1.0, **keywords):
            super().__init__(lattice="square", birth=1, death=1 / lifetime, initial={"occupied": 1e-4}, **keywords)

    found = me.threshold(Sparse, "lifetime", (1.2, 2.4), seconds=0.5, seed=1, workers=1, methods=["mean_field"])
    assert found.value == pytest.approx(1.6488, rel=0.06)
    assert found.table["threshold"][1] == pytest.approx(1, abs=1e-3)


def test_a_switch_and_a_count_of_a_class_are_varied_as_such():
    Path("mine.py").write_text(
        "from mesa_ecology import ContactProcess\n"
        "class Mine(ContactProcess):\n"
        "    def __init__(self, grazed=False, herds=1, **keywords):\n"
        "        super().__init__(size=20, death=1 + grazed * len(range(herds)), **keywords)\n"
    )
    flags = "--vary grazed=false,true --vary herds=1:2:2 --until 2 --methods mean_field --workers 1 --out out"
    assert main(["sweep", "mine.py", *flags.split()]) == 0
    assert pd.read_csv("out/summary.csv")["occupied_mean_field_long_run"].tolist() == pytest.approx(
        [0.8, 0.8, 0.6, 0.4]
    )


def test_a_validator_that_converts_a_field_again_and_again_is_named():
    class PerCent(Plants):
        @field_validator("birth")
        @classmethod
        def as_a_rate(cls, value):
            return value / 100

    with pytest.raises(me.InputError, match="A validator changes birth"):
        me.sweep(PerCent, {"birth": [300]}, **QUICK)


def test_a_start_that_follows_a_varied_field_does_so_in_a_sweep():
    class Sown(Plants):
        sown: float = 0.5

        def densities(self, given=None):
            return super().densities(given or {"plant": self.sown})

    first = {"first": lambda model: model.setup.initial["plant"]}
    runs = me.sweep(Sown, {"sown": [0.125, 0.75]}, size=30, model_reporters=first, workers=1, **QUICK).runs
    assert runs["first"].tolist() == [0.125, 0.75]


def test_hysteresis_says_that_it_passes_by_what_a_class_does_to_the_parameter():
    with pytest.warns(me.ModelWarning, match="sets the system's death directly"):
        me.hysteresis(Doubling, "death", (0.2, 0.4), size=600, points=3, dwell=40, seed=1, methods=[])


def test_a_later_map_cannot_follow_classes_that_a_class_varies():
    class Choosy(me.ContactProcess):
        def __init__(self, least=41, **keywords):
            super().__init__(lattice="square", habitat=COVER, habitable=f">={least}", **keywords)

    np.save("later.npy", COVER)
    with pytest.raises(me.InputError, match="habitable cannot vary"):
        me.sweep(Choosy, {"least": [41, 42]}, changes=[{"time": 2, "habitat": "later.npy"}], **QUICK)


def test_an_engine_among_a_scenarios_parameters_is_named():
    Path("study.toml").write_text('model = "contact"\n[parameters]\nengine = "fast"')
    with pytest.raises(me.InputError, match="engine is not a parameter"):
        me.run("study.toml")
