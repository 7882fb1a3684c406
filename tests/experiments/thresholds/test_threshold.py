import json
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

from mesa_ecology import LatticeSystem, ModelWarning, SiteEvent, threshold
from mesa_ecology.cli.app import main
from mesa_ecology.experiments.thresholds.fitting import fitted_root
from mesa_ecology.experiments.thresholds.runs import Run

QUICK = {"seconds": 0.5, "seed": 1, "workers": 1, "methods": []}


class Annual(LatticeSystem):
    """Each plant dies, and leaves `seeds` offspring on average while it is rare."""

    states: ClassVar[tuple[str, ...]] = ("empty", "plant")
    seeds: float = 1.0

    def events(self):
        yield SiteEvent("grow", "empty", "plant", rate=lambda near: 1 - np.exp(-self.seeds * near.overall["plant"]))
        yield SiteEvent("die", "plant", "empty", rate=1)


@pytest.mark.parametrize("exponent", [0.2, 1.0])
def test_the_fit_finds_the_power_law_whatever_its_exponent(exponent):
    rng, times = np.random.default_rng(0), 2.0 ** np.arange(8)

    def run(value):
        return Run(value, 171, 1000, times**-exponent * np.exp((value - 7.2) * times / 128 + rng.normal(0, 0.01, 8)), 9)

    root = fitted_root([run(value) for value in np.linspace(6, 8, 30)], centre=7, width=1, side=1)
    assert abs(root.value - 7.2) < root.margin < 0.1


@pytest.mark.slow
def test_the_square_contact_process_stands_beside_its_equations():
    found = threshold("contact", "birth", (1.4, 2), lattice="square", **QUICK | {"methods": ["mean_field", "pair"]})
    assert (found.kind, found.persists, found.population) == ("continuous", "above", "occupied")
    assert 1.55 < found.low < 1.6488 < found.high < 1.75
    assert found.table.threshold[1:].tolist() == pytest.approx([1, 4 / 3], abs=1e-4)
    assert "95% interval" in found._repr_html_()


def test_a_jump_is_called_one():
    with pytest.warns(ModelWarning, match="jump.*hysteresis"):
        found = threshold("forest-gaps", "windthrow", (0.1, 0.4), **QUICK | {"seconds": 1})
    assert (found.kind, found.persists, found.population) == ("jump", "below", "tree")
    assert 0.2 < found.value < 0.22  # a dense forest is known to last at 0.2


@pytest.mark.parametrize(("interval", "fate"), [((4, 5), "throughout"), ((1, 2), "nowhere")])
def test_an_interval_without_a_threshold_is_said_to_have_none(interval, fate):
    with pytest.warns(ModelWarning, match="no threshold"):
        found = threshold("contact", "birth", interval, **QUICK)
    assert (found.kind, found.persists) == ("none", fate)
    assert np.isnan(found.value)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mesa_ecology.ModelWarning")
def test_a_synchronous_annual_needs_one_offspring_each():
    found = threshold(Annual, "seeds", (0.5, 2), updating="synchronous", **QUICK | {"seconds": 2})
    assert 0.95 < found.low < 1 < found.high < 1.05


@pytest.mark.slow
def test_destroyed_habitat_has_a_threshold_with_a_caution():
    with pytest.warns(ModelWarning, match="uneven habitat"):
        found = threshold(
            "contact", "destroyed", (0, 0.6), lattice="square", birth=3, **QUICK | {"methods": "mean_field"}
        )
    assert found.persists == "below"
    assert found.value < found.table.threshold[1] == pytest.approx(1 - 1 / 3, abs=1e-3)


@pytest.mark.slow
def test_the_command_repeats_its_record_on_other_workers(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    flags = "--vary death=0.5:2 --birth 3.29785 --seconds 0.5 --seed 1 --methods none --workers 1".split()
    assert main(["threshold", "contact", *flags, "--out", str(first)]) == 0
    assert main(["threshold", str(first / "run.json"), "--workers", "2", "--out", str(second)]) == 0
    assert (first / "runs.csv").read_text() == (second / "runs.csv").read_text()
    assert json.loads((first / "run.json").read_text())["parameter"] == "death"
    assert pd.read_csv(first / "threshold.csv").threshold[0] == pytest.approx(1, rel=0.05)
    assert (first / "threshold.png").exists()


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        (("contact", "birth", (2, 1)), {}, "low < high"),
        (("contact", "brith", (1, 2)), {}, "birth"),
        (("contact", "size", (10, 20)), {}, "any number"),
        (("contact", "birth", (1, 2)), {"birth": 3}, "give it once"),
        (("contact", "birth", (1, 2)), {"until": 30}, "leave out until"),
        (("contact", "birth", (1, 2)), {"seconds": 0}, "seconds"),
        (("contact", "birth", (1, 2)), {"initial": {"occupied": 0.01}}, "dense start"),
        (("contact", "birth", (1, 2), "fox"), {}, "population"),
        (("competition", "death", (1, 2)), {}, "lattice"),
    ],
)
def test_bad_input_is_named(arguments, keywords, message):
    with pytest.raises(ValueError, match=message):
        threshold(*arguments, **QUICK | keywords)


class Mixed(LatticeSystem):
    """Its threshold is at birth × population = 1."""

    states: ClassVar[tuple[str, ...]] = ("empty", "plant")
    birth: float = 2.5
    population: float = 1.0

    def events(self):
        yield SiteEvent("root", "empty", "plant", lambda near: self.birth * self.population * near.overall["plant"])
        yield SiteEvent("die", "plant", "empty", rate=1)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mesa_ecology.ModelWarning")
@pytest.mark.parametrize("seed", range(6))
def test_a_small_lattice_gets_a_bracket_that_holds_the_threshold(seed):
    found = threshold(Mixed, "birth", (0.6, 1.9), lattice="ring", size=1000, **QUICK | {"seed": seed})
    assert found.kind == "unresolved" and 0.6 < found.low < 1 < found.high < 1.5


@pytest.mark.filterwarnings("ignore:There is no threshold")
def test_a_field_named_population_is_the_users_and_a_state_is_still_ours():
    options = QUICK | {"seconds": 0.01, "methods": ["mean_field"]}
    assert threshold(Mixed, "birth", (1, 3), population=2, **options).table.threshold[1] == pytest.approx(0.5, abs=1e-4)
    assert threshold(Mixed, "birth", (2, 3), "plant", **options).population == "plant"


@pytest.mark.filterwarnings("ignore:There is no threshold")
def test_what_it_does_not_use_of_a_scenario_is_named(tmp_path):
    (tmp_path / "study.toml").write_text('model = "contact"\nuntil = 50\nengine = "agents"')
    with pytest.warns(ModelWarning, match="does not use the until and engine"):
        threshold(tmp_path / "study.toml", "birth", (5, 6), **QUICK | {"seconds": 0.01})
