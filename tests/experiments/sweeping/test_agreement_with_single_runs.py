"""A sweep gives what single runs give, whatever the user's code does."""

import sys
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from pydantic import Field, model_validator

from mesa_ecology import ContactProcess, InputError, LatticeSystem, ModelWarning, SiteEvent, run, sweep

DEATH, HARVEST, SEEN, WEIGHTS = 1.0, 1.0, [], pd.Series([1.0])
SMALL = {"size": 30, "until": 20, "methods": ["mean_field"], "seed": 1, "workers": 1}


class Plants(LatticeSystem):
    states: ClassVar = ("empty", "plant")
    birth: float = 4.0
    effort: float = 0.0

    def events(self):
        yield SiteEvent("root", "empty", "plant", lambda near: self.birth * near.share["plant"])
        yield SiteEvent("die", "plant", "empty", DEATH + HARVEST * self.effort)


def set_global(monkeypatch, name, value):
    monkeypatch.setattr(sys.modules[__name__], name, value)


def test_a_sweep_in_this_process_leaves_the_users_class_reading_its_variables(monkeypatch):
    for death in (1.0, 2.0):
        set_global(monkeypatch, "DEATH", death)
        summary = sweep(Plants, {"birth": [4]}, **SMALL).summary
        assert summary["plant_mean_field_long_run"][0] == pytest.approx(1 - death / 4)
    assert Plants.events.__globals__ is globals()


def test_each_run_starts_from_the_variables_as_they_were():
    def rows(model):
        SEEN.append(model.time)
        return len(SEEN)

    runs = sweep(Plants, replicates=3, model_reporters={"rows": rows}, **SMALL).runs
    assert runs["rows"].nunique() == 1


class Spraying(ContactProcess):
    def step(self):
        if self.observed["time"] == 8:
            self.change(death=2.5)
        super().step()


class Clearing(ContactProcess):
    def step(self):
        super().step()
        if self.time == 8:
            self.states = np.where(np.arange(self.states.size) % 10 == 0, -1, self.states)


class Stopping(ContactProcess):
    def step(self):
        super().step()
        self.running = self.time < 10


class Drawn(ContactProcess):
    def __init__(self, rng=None, **keywords):
        super().__init__(birth=np.random.default_rng(rng).uniform(4, 9), rng=rng, **keywords)


@pytest.mark.filterwarnings("ignore::mesa_ecology.ModelWarning")
@pytest.mark.parametrize(
    ("model", "more"),
    [
        *((model, {}) for model in (Spraying, Clearing, Drawn)),
        (Stopping, {"changes": [{"time": 15, "death": 3}]}),
        (
            "predator-prey",
            {"changes": [{"time": 5, "remove": {"prey": 0.5}}, {"time": 12, "predation": 2}], "size": 30},
        ),
        ("predator-prey", {"destroyed": 0.2, "size": 30}),
    ],
)
@pytest.mark.slow
def test_the_equations_of_one_replicate_are_those_of_its_run(model, more):
    keywords = {"size": 600, "until": 20, "methods": ["pair"]} | more
    result = sweep(model, replicates=1, seed=1, workers=1, **keywords)
    table, name = run(model, seed=int(result.runs["seed"][0]), **keywords).table, result.quantities[0]
    assert result.summary[f"{name}_pair"][0] == pytest.approx(table[name][0], rel=1e-6)


def test_replicates_with_parameters_of_their_own_are_warned_of():
    with pytest.warns(ModelWarning, match="follow the first replicate"):
        sweep(Drawn, replicates=2, **SMALL | {"size": 600})


def test_a_run_that_dies_out_after_its_last_row_counts_as_zero():
    result = sweep(
        "contact", birth=0.1, death=0.3, replicates=2, **SMALL | {"size": 600, "until": 90}, collect_every=100
    )
    assert result.runs["occupied"].tolist() == [0, 0]
    assert result.summary["occupied_mean_field"][0] == pytest.approx(0, abs=1e-6)


def test_an_edit_to_a_rule_that_a_change_switches_on_is_noticed(tmp_path, monkeypatch):
    keywords = SMALL | {"changes": [{"time": 10, "effort": 0.5}], "out": tmp_path, "methods": []}
    sweep(Plants, {"birth": [4]}, **keywords)
    set_global(monkeypatch, "HARVEST", 5.0)
    with pytest.raises(InputError, match="the rules of Plants have changed"):
        sweep(Plants, {"birth": [4, 5]}, **keywords)


def test_edits_to_what_a_reporter_reads_are_noticed(tmp_path, monkeypatch):
    monkeypatch.setattr(Plants, "mass", lambda self: WEIGHTS[0], raising=False)
    keywords = SMALL | {"model_reporters": {"mass": lambda model: model.system.mass()}, "out": tmp_path, "methods": []}
    sweep(Plants, {"birth": [4]}, **keywords)
    set_global(monkeypatch, "WEIGHTS", pd.Series([100.0]))
    with pytest.warns(ModelWarning, match="has changed since"):
        sweep(Plants, {"birth": [4]}, **keywords)
    monkeypatch.setattr(Plants, "mass", lambda self: 7.0)
    with pytest.raises(InputError, match="the code of Plants"):
        sweep(Plants, {"birth": [4]}, **keywords)


class Validated(Plants):
    @model_validator(mode="before")
    @classmethod
    def effort_follows_birth(cls, values):
        return {"effort": values.get("birth", 4) / 4} | values


class Defaulted(Plants):
    effort: float = Field(default_factory=lambda values: values["birth"] / 4)


@pytest.mark.parametrize("system", [Validated, Defaulted])
def test_a_field_that_is_worked_out_from_a_varied_one_follows_it(system):
    summary = sweep(system, {"birth": [8, 4]}, **SMALL).summary
    assert summary["plant_mean_field_long_run"].tolist() == pytest.approx([1 - 3 / 8, 1 - 2 / 4])


def test_one_density_of_the_start_can_be_varied():
    keywords = SMALL | {"until": 1, "methods": [], "transient": 0, "prey_birth": 0, "predation": 0}
    result = sweep("predator-prey", {"initial[prey]": [0.2, 0.6]}, initial={"prey": 0.3, "predator": 0.2}, **keywords)
    assert result.runs["prey"].tolist() == pytest.approx([0.2, 0.6], abs=0.06)
    with pytest.raises(InputError, match="Give it whole too"):
        sweep("predator-prey", {"initial[prey]": [0.2, 0.6]}, **keywords)


def test_failed_runs_are_warned_of():
    with pytest.warns(ModelWarning, match="1 runs or predictions failed.*ZeroDivisionError"):
        sweep(Plants, replicates=1, model_reporters={"bad": lambda model: 1 / (5 - int(model.time))}, **SMALL)
